//! `tribunal diff`.

use clap::Args;
use tribunal_conformance::{Ending, Judge, Standing, Trial};
use tribunal_frontend::Language;

use crate::input::Input;
use crate::options::{Format, Global, Panel};
use crate::{Answer, Failure, report, terminal};

/// Put one program before every judge, and show the outcomes side by side
#[derive(Args)]
#[command(after_help = "\
Examples:
  tribunal diff primes.rv
  tribunal diff primes.rv --backend cranelift:opt_level=none --backend gcc:-O2

The reference always runs too. It is the interpreter on unoptimised IR.")]
pub(crate) struct Diff {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    panel: Panel,
    /// `json` prints one object
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

impl Diff {
    pub(crate) fn execute(self, global: &Global) -> Result<Answer, Failure> {
        let program = self.input.read()?;
        let judges = self.panel.judges_of(&program, global)?;
        let verdict =
            Trial::new(tribunal_fuzz::with_inputs(&program), self.panel.limits())?.hear(&judges)?;

        let ending = &verdict.reference().outcome.ending;
        match (self.format, ending) {
            (Format::Json, _) => terminal::print_json(&report::json::verdict(&verdict))?,
            (Format::Human, Ending::Diagnosed(errors))
                if !judges.iter().any(Judge::reads_source) =>
            {
                return Err(Failure::Invalid(errors.clone()));
            }
            (Format::Human, _) => terminal::print(&report::verdict(&verdict))?,
        }
        let has_dissent = matches!(verdict.standing(), Standing::Dissents(_));
        terminal::notes_on(&judges);
        if let Some(wrong) = verdict
            .dissenters()
            .next()
            .filter(|_| self.format == Format::Human)
        {
            self.suggest_reducing(&wrong.judge, program.language, global);
        }
        // One target of several may well have no code for the program.
        let is_unjudged = |judge: &&Judge| {
            let mut peers = judges
                .iter()
                .filter(|it| it.backend_name() == judge.backend_name());
            peers.all(|it| verdict.doubt_about(it.name()).is_some())
        };
        match judges.iter().find(is_unjudged).map(Judge::name) {
            _ if has_dissent || ending.is_rejection() => Ok(Answer::Fault),
            Some(name) => Err(Failure::new(format!(
                "{name} was not judged: {}",
                verdict.doubt_about(name).unwrap_or_default()
            ))),
            None => Ok(Answer::Success),
        }
    }

    fn suggest_reducing(&self, wrong: &Judge, language: Language, global: &Global) {
        // A finding's program has been reduced already.
        if self.input.file.with_file_name("repeat.sh").exists() {
            return;
        }
        let mut words = vec![
            "tribunal".into(),
            "reduce".into(),
            self.input.file.clone().into_os_string(),
        ];
        words.extend(
            self.input
                .lang
                .iter()
                .flat_map(|it| ["--lang".into(), it.name().into()]),
        );
        words.extend(self.panel.invocation(global).arguments);
        let report = wrong.compiler().report_name().filter(|_| wrong.is_costly());
        let extension = report.and_then(|it| it.rsplit('.').next());
        words.extend([
            "-o".into(),
            format!("smaller.{}", extension.unwrap_or(language.extension())).into(),
        ]);
        let product = if report.is_some() {
            "writes a report to file"
        } else {
            "says who is at fault"
        };
        let command = terminal::shell_line(&words);
        terminal::next_step(format!("`{command}` shrinks the program and {product}"));
    }
}
