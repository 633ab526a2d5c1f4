//! What may follow the name of a command and a colon: another program to run, and its flags.

use super::Commands;
use crate::BackendError;
use crate::compilers::{Axis, Settings};
use crate::document::unknown;

const PATH: &str = "path=";
pub(crate) const NO_FLAGS: &str = "no-flags";

impl Commands {
    /// These commands under `options`, and those of the options that are among `own_words`.
    pub(crate) fn configured<'a>(
        &self,
        options: &'a [String],
        own_words: &[&str],
    ) -> Result<(Self, Vec<&'a str>), BackendError> {
        let (mut commands, mut own, mut may_be_value) = (self.clone(), Vec::new(), false);
        commands.chosen_flags = None;
        for word in options {
            let names = own_words.iter().copied();
            if let Some(path) = word.strip_prefix(PATH).filter(|it| !it.is_empty()) {
                // A command runs in another folder, and so may the one that repeats a finding.
                let absolute = std::path::absolute(path)
                    .ok()
                    .filter(|_| path.contains('/'));
                let path = absolute.map_or(path.into(), |it| it.to_string_lossy().into_owned());
                if let Some(program) = commands
                    .compile
                    .as_mut()
                    .unwrap_or(&mut commands.run)
                    .first_mut()
                {
                    program.clone_from(&path);
                }
                commands.path = Some(path);
            } else if word == NO_FLAGS {
                commands.chosen_flags.get_or_insert_default();
            } else if own_words.contains(&&word[..]) {
                own.push(&word[..]);
            } else if word.starts_with('-')
                || may_be_value && tribunal_ir::suggest(word, names.clone()).is_none()
            {
                commands
                    .chosen_flags
                    .get_or_insert_default()
                    .push(word.clone());
            } else {
                let error = unknown("option", word, names.chain([NO_FLAGS, "path=FILE"]));
                return Err(BackendError::Unknown(error + "; a flag starts with `-`"));
            }
            may_be_value = word.starts_with('-');
        }
        Ok((commands, own))
    }

    pub(crate) fn path_option(&self) -> Vec<String> {
        Vec::from_iter(self.path.iter().map(|path| format!("{PATH}{path}")))
    }

    pub(crate) fn options(&self) -> Vec<String> {
        let flags = self.chosen_flags.as_deref().map(as_options);
        [self.path_option(), flags.unwrap_or_default()].concat()
    }

    pub(crate) fn settings(&self) -> Settings {
        let is_open = self.chosen_flags.is_none() && !self.flag_sets.is_empty();
        let turns = || Axis::Turns(self.flag_sets.iter().map(|it| as_options(it)).collect());
        let has_flags = !self.flag_sets.is_empty() || self.chosen_flags.is_some();
        Settings {
            // With none of its flags left, it must not fall back on the first set.
            fixed: [
                self.path_option(),
                Vec::from_iter(has_flags.then(|| NO_FLAGS.into())),
            ]
            .concat(),
            chosen: self.flags().to_vec(),
            open: Vec::from_iter(is_open.then(turns)),
            ..Settings::default()
        }
    }
}

fn as_options(flags: &[String]) -> Vec<String> {
    match flags {
        [] => vec![NO_FLAGS.to_owned()],
        _ => flags.to_vec(),
    }
}

#[cfg(test)]
mod tests {
    use crate::Config;

    fn name(options: &str) -> Result<String, String> {
        let text = "[backend.c]\ninput = 'c'\ncompile = ['sh', '{input}', '{output}']";
        let judge = Config::parse("c.toml", text)
            .unwrap()
            .judge(&format!("c:{options}"));
        judge
            .map(|it| it.name().to_owned())
            .map_err(|it| it.to_string())
    }

    #[test]
    fn options_read_back_from_their_text() {
        for options in [
            "-O2",
            "path=env,-fsanitize=address,,undefined,nested,typed",
            "--param,x=1,plain",
            "no-flags",
        ] {
            assert_eq!(name(options), Ok(format!("c:{options}")));
        }
    }

    #[test]
    fn a_slip_is_not_taken_for_a_flag() {
        assert!(
            name("-O2,nestde")
                .unwrap_err()
                .contains("did you mean `nested`?")
        );
        assert!(name("O2").unwrap_err().contains("a flag starts with `-`"));
    }
}
