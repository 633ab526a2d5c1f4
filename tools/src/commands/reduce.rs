//! `tribunal reduce`.

use std::path::{Path, PathBuf};
use std::time::Instant;

use clap::{Args, ValueHint};
use indicatif::ProgressBar;
use serde_json::json;
use tribunal_frontend::{Language, Program};
use tribunal_fuzz::{ReduceError, Reduced, reduce_program};

use crate::input::{Input, files_of};
use crate::options::{Format, Global, Panel};
use crate::output::{self, Content};
use crate::terminal::{self, Heartbeat, counted};
use crate::{Answer, Failure, report, signals};

/// Shrink a program on which the judges disagree, keeping the same failure
#[derive(Args)]
#[command(after_help = "\
Examples:
  tribunal reduce big.rv --backend my-reaver -o small.rv
  tribunal reduce big.tir --backend cranelift:opt_level=none
  tribunal reduce big.tir --backend gcc:-O3 -o report.c")]
pub(crate) struct Reduce {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    panel: Panel,
    /// Where to write the reduced program; FILE.c or FILE.ll is a checked report on a C compiler or on llvm [default: standard output]
    #[arg(short, long, value_name = "OUT", value_hint = ValueHint::FilePath)]
    out: Option<PathBuf>,
    /// `json` prints one object, which holds the program
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

impl Reduce {
    pub(crate) fn execute(self, global: &Global) -> Result<Answer, Failure> {
        let original = self.input.read()?;
        let judges = self.panel.judges_of(&original, global)?;
        let out = self
            .out
            .as_deref()
            .filter(|out| !output::is_standard_stream(out));
        if let Some(out) = out {
            global.check_destination(out, files_of(&original))?;
        }

        let extension = out.and_then(Path::extension);
        let is_report =
            |name: &str| extension.is_some() && Path::new(name).extension() == extension;
        let mut reporters = judges
            .iter()
            .filter(|it| it.is_costly() && it.compiler().report_name().is_some_and(is_report));
        let report_file = out.filter(|_| reporters.next().is_some());
        if report_file.is_none() && extension.is_some_and(|it| it == "c") {
            return Err(Failure::new(
                "a `.c` file is a report on a C compiler; name one, as in `--backend gcc`",
            ));
        }
        // A report is written last, from the program that is reduced first.
        let mut out = out.filter(|_| report_file.is_none());

        signals::finish_gracefully();
        let start = Instant::now();
        let (bar, mut heartbeat, mut saved) = (ProgressBar::new_spinner(), Heartbeat::new(), None);
        let watch = |best: &Program, tests: u64| {
            let (lines, tests) = (
                counted(best.text.lines().count(), "line"),
                counted(tests as usize, "test"),
            );
            let activity = format!("reducing: {lines} after {tests}");
            heartbeat.beat(&activity);
            bar.set_message(activity);
            // A pipe or a device would get every version, one after another.
            let out = out.filter(|it| it.is_file() || !it.exists());
            if let Some(out) =
                out.filter(|_| saved.replace(best.text.clone()).as_ref() != Some(&best.text))
            {
                _ = output::write(out, best.text.as_bytes(), Content::Text);
            }
        };
        let reduced = reduce_program(
            &tribunal_fuzz::with_inputs(&original),
            &judges,
            self.panel.limits(),
            watch,
        );
        bar.finish_and_clear();
        let reduced = match reduced {
            Err(ReduceError::Invalid(errors)) => return Err(Failure::Invalid(errors)),
            Err(ReduceError::Stopped { best, error }) => {
                keep_unfinished(&best, out, self.format)?;
                return Err(error.into());
            }
            reduced => reduced?,
        };
        let mut text = reduced.program.text.clone();
        if let Some(path) = report_file {
            let report = report_text(&reduced, path);
            text = report.or_else(|error| {
                keep_unfinished(&reduced.program, None, self.format).and(Err(error))
            })?;
            out = report_file;
        }
        let seconds = start.elapsed().as_secs_f64();
        if let Some(out) = out {
            output::write(out, text.as_bytes(), Content::Text)?;
        }
        match self.format {
            Format::Json => terminal::print_json(&json!({
                "blame": reduced.blame,
                "language": report_file.and_then(Language::from_path).unwrap_or(reduced.program.language).name(),
                "program": text,
                "reduced": out.map(Path::to_string_lossy),
                "repeats": reduced.repeats,
                "seconds": seconds,
                "verdict": report::json::verdict(&reduced.verdict),
            }))?,
            Format::Human => {
                if out.is_none() {
                    terminal::print_bytes(text.as_bytes())?;
                }
                terminal::eprint(&account(&original, &reduced, seconds));
                if report_file.is_none() && reduced.program.language != original.language {
                    terminal::note(
                        "the result is IR, since the source could not be reduced; read it with `--lang ir`",
                    );
                }
                terminal::next_step(next_step(&reduced, report_file, out));
            }
        }
        Ok(Answer::Success)
    }
}

fn next_step(reduced: &Reduced, report: Option<&Path>, out: Option<&Path>) -> String {
    let judge = reduced.verdict.dissenters().next().map(|it| &it.judge);
    let own = judge
        .filter(|it| it.is_costly())
        .and_then(|it| it.compiler().report_name());
    match (report, own, out) {
        (Some(path), ..) => format!(
            "read the checks at the top of `{}`, and file it",
            path.display()
        ),
        (_, Some(name), _) => {
            format!("`-o {name}` writes a checked report for the compiler's maintainers")
        }
        (.., Some(path)) => format!(
            "`tribunal diff {}` with the same options shows whether a fix works",
            terminal::shell_line(&[path])
        ),
        (.., None) => {
            "`-o FILE` keeps the program, and `tribunal diff` on that shows whether a fix works"
                .to_owned()
        }
    }
}

fn report_text(reduced: &Reduced, path: &Path) -> Result<String, Failure> {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let Some(mut report) = reduced.report(&name)? else {
        return Err(Failure::new(format!(
            "there is no report to write, since the fault is in {}",
            reduced.blame
        )));
    };
    report.doubt.iter().for_each(terminal::note);
    let (_, text) = report.files.remove(0);
    // A report in two files is of no use without the second.
    let extension = path.extension();
    for (name, text) in report
        .files
        .iter()
        .filter(|(name, _)| Path::new(name).extension() == extension)
    {
        output::write(&path.with_file_name(name), text.as_bytes(), Content::Text)?;
    }
    Ok(text)
}

/// Writes what an interrupted reduction has reached, since it may have taken long.
fn keep_unfinished(best: &Program, out: Option<&Path>, format: Format) -> Result<(), Failure> {
    match (out, format) {
        (Some(out), _) => output::write(out, best.text.as_bytes(), Content::Text)?,
        (None, Format::Human) => terminal::print_bytes(best.text.as_bytes())?,
        (None, Format::Json) => return Ok(()),
    }
    let (lines, language) = (counted(best.text.lines().count(), "line"), best.language);
    terminal::eprint(&format!(
        "note: stopped early, at {lines} of {language}; reduce those to carry on\n"
    ));
    Ok(())
}

fn account(original: &Program, reduced: &Reduced, seconds: f64) -> String {
    let lines = |text: &str| counted(text.lines().count(), "line");
    let mut text = format!(
        "Reduced {} to {} in {seconds:.1} s. At fault: {}\n{}",
        lines(&original.text),
        lines(&reduced.program.text),
        terminal::escape_line(&reduced.blame),
        report::outcomes(&reduced.verdict),
    );
    if let Some(repeats) = reduced.repeats {
        text += &format!("note: {repeats}\n");
    }
    text
}
