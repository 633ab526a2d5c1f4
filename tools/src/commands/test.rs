//! `tribunal test`.

use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

use clap::{Args, ValueHint};
use indicatif::{ProgressBar, ProgressStyle};
use tribunal_conformance::{
    Case, CaseResult, Judge, Origin, Selection, Shard, built_in_cases, load_cases, run_cases,
};
use tribunal_frontend::Language;

use super::bless::{bless_files, blessable_file};
use super::expected_failures;
use super::last_failures::LastFailures;
use crate::options::{Format, Global, LanguageParser, Panel};
use crate::output::{self, Content};
use crate::report::{self, Detail, SuiteRun};
use crate::terminal::{self, counted};
use crate::{Answer, Failure};

/// Run cases on every judge: the built-in suite, or files of your own
#[derive(Args)]
#[command(after_help = "\
Examples:
  tribunal test                                      The built-in suite, on all three judges
  tribunal test --lang rue --filter shadow
  tribunal test --backend my-rue --spec-only --coverage
  tribunal test --backend my-rue --failed            What failed last time
  tribunal test --backend my-rue --expect-failures   Write down what fails today, for CI
  tribunal test my-cases/ --bless                    Write down what the judges agree on
  tribunal test filetests/runtests/                  Cranelift's own test files
  tribunal test --shard 2/8 --junit results.xml")]
pub(crate) struct Test {
    /// Case files, source files, `.clif` and `.ll` tests, and folders of them [default: the built-in suite]
    #[arg(value_name = "PATH", value_hint = ValueHint::AnyPath)]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    panel: Panel,
    /// Rewrite the expectations in the case files to be what the judges agree on
    #[arg(long, requires = "paths", conflicts_with_all = ["junit", "html", "coverage", "list"])]
    bless: bool,
    /// Write this run's failures into `expected_failures` in the config file, so that the next passes
    #[arg(long, conflicts_with_all = ["bless", "list"])]
    expect_failures: bool,
    #[command(flatten)]
    choice: Choice,
    #[command(flatten)]
    reports: Reports,
}

#[derive(Args)]
#[command(next_help_heading = "Choosing cases")]
struct Choice {
    /// Only this language; may be repeated
    #[arg(long, value_name = "L", value_delimiter = ',', value_parser = LanguageParser)]
    lang: Vec<Language>,
    /// Only cases whose id holds this text; may be repeated
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    filter: Vec<String>,
    /// Make --filter match a whole id
    #[arg(long, requires = "filter")]
    exact: bool,
    /// Only cases that cite this section, or one inside it; may be repeated
    #[arg(long, value_name = "ID")]
    section: Vec<String>,
    /// Leave out the cases that rest on Tribunal's rulings and not on a specification
    #[arg(long)]
    spec_only: bool,
    /// Only the cases that failed on these backends when they were last run in this folder
    #[arg(long)]
    failed: bool,
    /// Only part K of N, from 1
    #[arg(long, value_name = "K/N")]
    shard: Option<Shard>,
}

#[derive(Args)]
#[command(next_help_heading = "Reports")]
struct Reports {
    /// Print the ids of the chosen cases, and run none
    #[arg(long, conflicts_with_all = ["junit", "html", "coverage"])]
    list: bool,
    /// Give the results by section too, and name the sections that have no case
    #[arg(long)]
    coverage: bool,
    /// Give each failure one line
    #[arg(short, long)]
    quiet: bool,
    /// Detail every failure, and not only the first of each likely cause
    #[arg(short, long, conflicts_with = "quiet")]
    verbose: bool,
    /// `json` prints one object
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    /// Write a JUnit XML report too
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    junit: Option<PathBuf>,
    /// Write a self-contained HTML report too
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    html: Option<PathBuf>,
}

impl Test {
    pub(crate) fn execute(self, global: &Global) -> Result<Answer, Failure> {
        let start = Instant::now();
        let mut judges = self.panel.judges(global)?;
        let config = global.config_file().filter(|_| self.expect_failures);
        if self.expect_failures && !judges.iter().any(expected_failures::has_list) {
            return Err(Failure::new(
                "`--expect-failures` needs a `--backend` from the config file",
            ));
        }
        let (mut cases, unsupported) = self.cases(&mut judges, global)?;
        if self.reports.list {
            return self.list(&cases);
        }
        crate::input::warn_of_run_lines(&cases);
        tribunal_fuzz::supply_inputs(&mut cases);
        let results = self.run(&cases, &judges)?;
        if self.bless {
            return bless_files(&results, self.reports.format);
        }
        let run = SuiteRun::new(
            results,
            &judges,
            unsupported,
            start.elapsed(),
            self.panel.invocation(global),
        );
        LastFailures::update(&run);
        if let Some(config) = config {
            expected_failures::write(config, &judges, &run)?;
        }
        self.reports.write(&run)?;
        terminal::notes_on(&judges);
        let is_excused = |backend: &String| {
            config.is_some()
                && judges
                    .iter()
                    .any(|it| expected_failures::has_list(it) && it.name() == backend)
        };
        let mut backends = run.backends.iter().filter(|it| !is_excused(it));
        let has_failed = |backend: &String| {
            run.results
                .iter()
                .any(|it| it.status_on(backend).is_failure())
        };
        let (answer, step) = match run.shortfall(&judges) {
            _ if backends.any(has_failed) => (
                Answer::Fault,
                "after a fix, add `--failed` to run only what failed",
            ),
            Some(reason) => return Err(Failure::new(reason)),
            None => (
                Answer::Success,
                "`tribunal fuzz --time 1m` with the same backends looks for what the cases miss",
            ),
        };
        if self.reports.format == Format::Human && !self.reports.quiet {
            terminal::next_step(step);
        }
        Ok(answer)
    }

    /// The chosen cases that some judge takes, and how many others were chosen.
    /// The compilers that the cases call for are added to `judges`.
    fn cases(
        &self,
        judges: &mut Vec<Judge>,
        global: &Global,
    ) -> Result<(Vec<Case>, usize), Failure> {
        let only_language = self
            .choice
            .lang
            .first()
            .filter(|_| self.choice.lang.len() == 1);
        let mut all = match self.paths.as_slice() {
            [] => built_in_cases(),
            paths => load_cases(paths, only_language.copied())?,
        };
        for report in self.reports.junit.iter().chain(&self.reports.html) {
            let origins = all.iter().filter_map(|case| case.origin.path());
            global.check_destination(
                report,
                origins.chain(all.iter().map(|case| &*case.program.path)),
            )?;
        }
        expected_failures::warn_of_slips(&all, judges, &global.config()?);
        let found = all.len();
        if self.choice.failed {
            let last = LastFailures::read();
            let ids = last.of(judges);
            all.retain(|case| ids.contains(&case.id[..]));
            match (ids.first(), last.backends().next()) {
                _ if !all.is_empty() => {}
                (Some(id), _) => {
                    return Err(Failure::new(format!(
                        "what failed last time, such as `{id}`, is not among these cases; give the same paths"
                    )));
                }
                (None, Some(backend)) if self.panel.backends.is_empty() => {
                    return Err(Failure::new(format!(
                        "what failed last time did so on {backend}; add `--backend {backend}`"
                    )));
                }
                (None, _) => {
                    terminal::note("nothing failed last time");
                    return Ok((all, 0));
                }
            }
        }
        let chosen = self.choice.selection().apply(all).into_iter();
        let files = (chosen.as_slice().iter()).filter(|it| {
            matches!(it.origin, Origin::Source(_))
                || it.origin != Origin::BuiltIn && !it.program.language.has_lowering()
        });
        let mut languages = Language::ALL.to_vec();
        languages.retain(|&language| files.clone().any(|it| it.program.language == language));
        judges.extend(self.panel.own_compilers(&languages, global)?);
        let is_taken = |case: &Case| {
            judges
                .iter()
                .any(|judge| judge.supports(case.program.language))
        };
        let (cases, others): (Vec<_>, Vec<_>) = chosen.partition(is_taken);
        let reason = match (found, others.len()) {
            _ if !cases.is_empty() => return Ok((cases, others.len())),
            (0, _) => "the paths hold none".into(),
            (_, 0) => format!("the options choose none of the {}", counted(found, "case")),
            (_, _) => {
                "the backends take none of the chosen languages (see `langs` in the config)".into()
            }
        };
        Err(Failure::new(format!("no case to run: {reason}")))
    }

    fn list(&self, cases: &[Case]) -> Result<Answer, Failure> {
        let ids = cases.iter().map(|case| &case.id);
        match self.reports.format {
            Format::Json => {
                terminal::print_json(&serde_json::json!({ "cases": ids.collect::<Vec<_>>() }))?
            }
            Format::Human => terminal::print(
                &ids.map(|id| terminal::escape_line(id) + "\n")
                    .collect::<String>(),
            )?,
        }
        Ok(Answer::Success)
    }

    fn run<'a>(&self, cases: &'a [Case], judges: &[Judge]) -> Result<Vec<CaseResult<'a>>, Failure> {
        if self.bless && !cases.iter().any(|case| blessable_file(case).is_some()) {
            return Err(Failure::new(
                "`--bless` rewrites case files, and the paths hold none",
            ));
        }
        // The bar draws itself only if standard error is a terminal.
        let style = ProgressStyle::with_template("[{bar:40}] {pos}/{len} {msg}")?;
        let bar = ProgressBar::new(cases.len() as u64).with_style(style.progress_chars("=> "));
        let failures = AtomicUsize::new(0);
        let results = run_cases(cases, judges, self.panel.limits(), |result| {
            // The cases are run again if a compiler fails only in parallel.
            if bar.position() == cases.len() as u64 {
                bar.reset();
                failures.store(0, Ordering::Relaxed);
            }
            if result.status().is_failure() && !self.bless {
                bar.set_message(format!(
                    "{} failed",
                    failures.fetch_add(1, Ordering::Relaxed) + 1
                ));
            }
            bar.inc(1);
        });
        bar.finish_and_clear();
        Ok(results?)
    }
}

impl Choice {
    fn selection(&self) -> Selection {
        Selection {
            languages: self.lang.clone(),
            filters: self.filter.clone(),
            is_exact: self.exact,
            sections: self.section.clone(),
            is_spec_only: self.spec_only,
            shard: self.shard.unwrap_or_default(),
        }
    }
}

impl Reports {
    /// Makes every report, even if one fails: the run may have been a long one.
    fn write(&self, run: &SuiteRun) -> Result<(), Failure> {
        let write =
            |path: &Option<PathBuf>, text: fn(&SuiteRun) -> Result<String, Failure>| match path {
                Some(path) => output::write(path, text(run)?.as_bytes(), Content::Text),
                None => Ok(()),
            };
        let junit = write(&self.junit, report::junit);
        let html = write(&self.html, |run| Ok(report::html::suite(run)));
        let detail = match (self.quiet, self.verbose) {
            (true, _) => Detail::Line,
            (_, true) => Detail::Full,
            _ => Detail::First,
        };
        let printed = match self.format {
            Format::Human => terminal::print(&report::suite(run, detail, self.coverage)),
            Format::Json => terminal::print_json(&report::json::suite(run, self.coverage)),
        };
        junit.and(html).and(printed)
    }
}
