//! What may follow the name of an external compiler and a colon: its flags, and the style of its C.

use std::fmt::{self, Display, Formatter};

use tribunal_backends::c::{Form, Style};

use crate::document::unknown;

const PATH: &str = "path=";
const NO_FLAGS: &str = "no-flags";
const PLAIN: &str = "plain";

/// The options of an external compiler, such as those of `gcc:-O3,nested`. A campaign varies
/// whatever they leave open.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct CompilerOptions {
    /// The program to run in place of the first word of `compile`.
    pub path: Option<String>,
    /// The flags, in place of the first set in its `flags`.
    pub flags: Option<Vec<String>>,
    /// The style of the C, in place of the default one.
    pub style: Option<Style>,
}

impl CompilerOptions {
    /// Reads words that commas separate. Two commas stand for one within a word.
    pub(crate) fn parse(text: &str, takes_c: bool) -> Result<Self, String> {
        let (mut options, mut may_be_value) = (Self::default(), false);
        for word in text
            .replace(",,", "\0")
            .split(',')
            .map(|it| it.trim().replace('\0', ","))
        {
            let names = || {
                Form::ALL
                    .iter()
                    .map(|it| it.name())
                    .chain([PLAIN])
                    .filter(|_| takes_c)
            };
            if let Some(path) = word.strip_prefix(PATH).filter(|it| !it.is_empty()) {
                // A command runs in another folder, and so may the one that repeats a finding.
                let absolute = std::path::absolute(path)
                    .ok()
                    .filter(|_| path.contains('/'));
                options.path = Some(absolute.map_or(path.into(), |it| it.to_string_lossy().into()));
            } else if word == NO_FLAGS {
                options.flags.get_or_insert_default();
            } else if names().any(|it| it == word) {
                let form = Form::ALL.iter().filter(|it| it.name() == word);
                options.style.get_or_insert_default().forms.extend(form);
            } else if word.starts_with('-')
                || may_be_value && tribunal_ir::suggest(&word, names()).is_none()
            {
                options.flags.get_or_insert_default().push(word.clone());
            } else {
                return Err(
                    unknown("option", &word, names().chain([NO_FLAGS, "path=FILE"]))
                        + "; a flag starts with `-`",
                );
            }
            may_be_value = word.starts_with('-');
        }
        Ok(options)
    }
}

impl Display for CompilerOptions {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let mut words = Vec::from_iter(self.path.iter().map(|path| format!("{PATH}{path}")));
        let mut add = |more: Vec<String>, if_none: &str| match more.is_empty() {
            true => words.push(if_none.to_owned()),
            false => words.extend(more),
        };
        if let Some(flags) = &self.flags {
            add(flags.clone(), NO_FLAGS);
        }
        if let Some(style) = &self.style {
            add(
                style.forms.iter().map(|it| it.name().to_owned()).collect(),
                PLAIN,
            );
        }
        f.write_str(&Vec::from_iter(words.iter().map(|it| it.replace(',', ",,"))).join(","))
    }
}

#[cfg(test)]
mod tests {
    use super::CompilerOptions;

    #[test]
    fn options_read_back_from_their_text() {
        for text in [
            "-O2",
            "path=cc,-fsanitize=address,,undefined,nested,typed",
            "--param,x=1,plain",
            "no-flags",
        ] {
            assert_eq!(
                CompilerOptions::parse(text, true).unwrap().to_string(),
                text
            );
        }
    }

    #[test]
    fn a_slip_is_not_taken_for_a_flag() {
        let error = |text| CompilerOptions::parse(text, true).unwrap_err();
        assert!(error("-O2,nestde").contains("did you mean `nested`?"));
        assert!(error("O2").contains("a flag starts with `-`"));
    }
}
