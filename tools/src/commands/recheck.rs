//! `tribunal recheck`.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, ValueHint};
use rayon::prelude::*;
use serde_json::json;
use tribunal_conformance::compilers::Purpose;
use tribunal_conformance::text::headline;
use tribunal_conformance::{Config, Judge, JudgeError};
use tribunal_fuzz::{Accused, Claim, Register, Status};

use crate::options::{Format, Global, limits, parse_duration, without_target};
use crate::report::Table;
use crate::terminal::{self, BAD, DOUBTFUL, GOOD, STRONG, counted, escape_line, paint, shorten};
use crate::{Answer, Failure};

/// The status by which a script has `git bisect run` skip a revision.
const SKIP: u8 = 125;

const WIDEST_SUMMARY: usize = 60;
const LONGEST_REASON: usize = 200;

/// Run earlier findings again, to see which still fail and in which versions
#[derive(Args)]
#[command(after_help = "\
Examples:
  tribunal recheck campaign-1
  tribunal recheck campaign-1 --backend cranelift --backend cranelift:version=0.137
  tribunal recheck --backend gcc:path=gcc-12 --backend gcc:path=gcc-16
  git bisect run tribunal recheck ~/campaign-1/findings/ID --backend cranelift:path=. --bisect

Each finding gets the target and the settings that it needs. The exit status is 1 if any still fails.")]
pub(crate) struct Recheck {
    /// A campaign, one finding's folder, or a register [default: the backends' built-in register]
    #[arg(value_name = "PATH", value_hint = ValueHint::AnyPath, required_unless_present = "backends")]
    paths: Vec<PathBuf>,
    /// A compiler to try; may be repeated [default: the one that each finding blames]
    #[arg(long = "backend", value_name = "B")]
    backends: Vec<String>,
    /// The processor time for each run and each compilation [default: 10s and 30s]
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    timeout: Option<Duration>,
    /// Exit with 125, so that `git bisect run` skips the revision, if the compiler cannot be built or judged
    #[arg(long)]
    bisect: bool,
    /// `json` prints one object
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

/// A claim, and what each compiler makes of it.
struct Row {
    claim: Claim,
    results: Vec<Status>,
}

impl Recheck {
    pub(crate) fn execute(self, global: &Global) -> Result<Answer, Failure> {
        let mut claims = Vec::new();
        for path in &self.paths {
            claims.extend(Claim::read(path)?);
        }
        match self.recheck(claims, global) {
            Err(Failure::Other(reason)) if self.bisect => {
                terminal::error(&reason);
                Ok(Answer::Exited(SKIP))
            }
            answer => answer,
        }
    }

    fn recheck(&self, mut claims: Vec<Claim>, global: &Global) -> Result<Answer, Failure> {
        let (config, limits) = (global.config()?, limits(self.timeout));
        let judge = |spec: &String| {
            let spec = match Config::expand(spec).len() {
                1 => spec.clone(),
                _ => without_target(spec),
            };
            Ok(config.judge(&spec)?.prepared(Purpose::Compile, &limits)?)
        };
        let judges: Vec<Judge> = self
            .backends
            .iter()
            .map(judge)
            .collect::<Result<_, Failure>>()?;
        if self.paths.is_empty() {
            claims = Register::built_in().claims(Some(&judges));
            if claims.is_empty() {
                return Err(Failure::new(
                    "no built-in register is about these backends; name a campaign or a register",
                ));
            }
        }
        let mut panels = Vec::new();
        for claim in &claims {
            panels.push(match judges.is_empty() {
                true => vec![own_judge(claim, global)?],
                false => judges.clone(),
            });
        }
        let row = |(claim, panel): (Claim, Vec<Judge>)| {
            let results = panel.iter().map(|judge| claim.recheck(judge, limits));
            let results = results.collect::<Result<_, JudgeError>>()?;
            Ok(Row { claim, results })
        };
        let rows = claims.into_par_iter().zip(panels).map(row);
        let rows = rows.collect::<Result<Vec<_>, JudgeError>>()?;
        match self.format {
            Format::Json => terminal::print_json(&as_json(&rows, &judges))?,
            Format::Human => {
                terminal::print(&as_text(&rows, &judges))?;
                let fails = |it: &Row| it.results.iter().any(|it| matches!(it, Status::Fails(_)));
                if judges.len() < 2 && !self.bisect && rows.iter().any(fails) {
                    terminal::next_step(
                        "name an older version with a second `--backend`, to see which of these are regressions",
                    );
                }
            }
        }
        self.answer(&rows, judges.len().max(1))
    }

    fn answer(&self, rows: &[Row], columns: usize) -> Result<Answer, Failure> {
        let all = || rows.iter().flat_map(|it| &it.results);
        let is_open = |it: &Status| matches!(it, Status::Inconclusive(_));
        let is_unjudged = |column: usize| rows.iter().all(|it| is_open(&it.results[column]));
        if all().any(|it| matches!(it, Status::Fails(_))) {
            Ok(Answer::Fault)
        } else if !rows.is_empty() && (0..columns).any(is_unjudged) {
            Err(Failure::new(
                "a compiler could not be judged on any finding",
            ))
        } else if self.bisect && all().any(is_open) {
            Err(Failure::new("a finding could not be judged"))
        } else {
            Ok(Answer::Success)
        }
    }
}

/// Today's version of the compiler that `claim` blames. The interpreter stands for the frontend.
fn own_judge(claim: &Claim, global: &Global) -> Result<Judge, Failure> {
    let config = match claim.config.as_ref().filter(|_| global.config.is_none()) {
        Some(path) if path.exists() => Config::read(path)?,
        _ => global.config()?,
    };
    match &claim.accused {
        Some(Accused::Backend(spec)) => Ok(config.judge(spec)?),
        Some(Accused::Planted(fault)) => Ok(fault.judge()),
        None => Ok(Judge::interpreter()),
    }
}

fn as_json(rows: &[Row], judges: &[Judge]) -> serde_json::Value {
    let detail = |status: &Status| match status {
        Status::Fails(words) | Status::Inconclusive(words) => Some(words.clone()),
        Status::Fixed => None,
    };
    let finding = |Row { claim, results }: &Row| {
        json!({
            "id": claim.id,
            "summary": claim.summary,
            "results": Vec::from_iter(results.iter().map(Status::name)),
            "details": Vec::from_iter(results.iter().map(detail)),
        })
    };
    let compiler = |it: &Judge| json!({"backend": it.name(), "version": it.compiler().release()});
    json!({
        "compilers": Vec::from_iter(judges.iter().map(compiler)),
        "findings": Vec::from_iter(rows.iter().map(finding)),
    })
}

fn as_text(rows: &[Row], judges: &[Judge]) -> String {
    let (mut text, mut table, mut reasons) = (String::new(), Table::text(), Vec::new());
    let letters = Vec::from_iter((1..=judges.len()).map(|it| format!("({it})")));
    if judges.len() > 1 {
        let mut key = Table::text();
        for (letter, judge) in letters.iter().zip(judges) {
            key.row([letter, judge.name(), &judge.compiler().release()].map(escape_line));
        }
        text = format!("{key}\n");
        table.row(
            [String::new()]
                .into_iter()
                .chain(letters.clone())
                .chain(["the fault".to_owned()]),
        );
    }
    for Row { claim, results } in rows {
        let id = escape_line(&claim.id);
        let cells = results.iter().enumerate().map(|(column, status)| {
            let style = match status {
                Status::Fails(_) => BAD,
                Status::Fixed => GOOD,
                Status::Inconclusive(reason) => {
                    let letter = letters.get(column).filter(|_| judges.len() > 1);
                    let place = letter.map(|it| format!(" on {it}")).unwrap_or_default();
                    let reason = shorten(&escape_line(headline(reason)), LONGEST_REASON);
                    reasons.push(format!("note: {id}{place}: {reason}\n"));
                    DOUBTFUL
                }
            };
            paint(style, status.name())
        });
        let summary = shorten(&escape_line(&claim.summary), WIDEST_SUMMARY);
        table.row([id.clone()].into_iter().chain(cells).chain([summary]));
    }
    let count = |column: usize| {
        let names = BTreeSet::from_iter(rows.iter().map(|it| it.results[column].name()));
        let counts = names.into_iter().map(|name| {
            let count = rows
                .iter()
                .filter(|it| it.results[column].name() == name)
                .count();
            format!(
                "{count} {}",
                if name == "fails" && count > 1 {
                    "fail"
                } else {
                    name
                }
            )
        });
        Vec::from_iter(counts).join(", ")
    };
    let findings = counted(rows.len(), "finding");
    let total = match &letters[..] {
        _ if rows.is_empty() => "There are no findings to recheck.".to_owned(),
        [] | [_] => format!("{findings}: {}", count(0)),
        _ => {
            let each = letters.iter().enumerate();
            let each = each.map(|(column, letter)| format!("\n{letter} {}", count(column)));
            format!(
                "{findings}, where a version that never had a fault counts as fixed:{}",
                String::from_iter(each)
            )
        }
    };
    format!(
        "{text}{table}{}{}\n",
        reasons.concat(),
        paint(STRONG, total)
    )
}
