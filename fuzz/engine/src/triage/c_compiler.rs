//! Narrows the blame for a C compiler's failure: to the least flags, and to a pass.

use tribunal_backends::c::Style;
use tribunal_conformance::{Driver, Judge, JudgeError};

use super::{Culprit, Failure, Symptom};
use crate::programs::reduce::halving_runs;
use crate::settings::{with_flags, with_style};

/// The levels that a failure is tried at, the lowest first.
const LEVELS: [&str; 3] = ["-O0", "-O1", "-O2"];

/// The passes that GCC can do without, less the numbers that tell their instances apart.
const OPTIONAL_GCC_PASSES: &str = "\
    einline ccp forwprop ethread esra phiprop fre evrp mergephi dse cddce phiopt tailr iftoswitch \
    switchconv sccopy local-pure-const modref fnsplit icf cp sra pure-const static-var pta cunrolli \
    backprop threadfull vrp dce cdce cselim copyprop ifcombine ch thread dom isolate-paths reassoc \
    pow bswap lim pre sink sccp unswitch lsplit lversion unrolljam ivcanon ldist crc linterchange \
    vect pcom cunroll slp ivopts sincos split-paths tracer slsr strlen widening_mul store-merging \
    tailc uncprop cse fwprop cprop ce loop2_invariant loop2_unroll stv ud_dce ext_dce combine \
    late_combine ree cmpelim peephole fold_mem_offsets cprop_hardreg rtl_dce bbro sched postreload \
    gcse web rnreg";

/// GCC's passes that ask one analysis of value ranges. Any of them may be the first to act on its fault.
const GCC_RANGE_PASSES: [&str; 6] = ["evrp", "vrp", "dom", "ethread", "thread", "threadfull"];

/// What the findings of `pass` are grouped by.
pub(super) fn pass_group(pass: &str) -> &str {
    match GCC_RANGE_PASSES.contains(&pass) {
        true => "value ranges",
        false => pass,
    }
}

/// A compiler's optional passes in their order, and the flags that stop it after so many of them.
struct Pipeline {
    passes: Vec<String>,
    driver: Driver,
}

impl Pipeline {
    fn stopping_after(&self, count: usize) -> Vec<String> {
        match self.driver {
            Driver::Gcc => self.passes[count..]
                .iter()
                .map(|it| format!("-fdisable-{it}"))
                .collect(),
            _ => vec!["-mllvm".to_owned(), format!("-opt-bisect-limit={count}")],
        }
    }

    fn name(&self, index: usize) -> &str {
        match self.driver {
            Driver::Gcc => gcc_pass_name(&self.passes[index]),
            _ => &self.passes[index],
        }
    }
}

/// `dom` for `tree-dom2`.
fn gcc_pass_name(instance: &str) -> &str {
    let name = instance.split_once('-').map_or("", |it| it.1);
    name.trim_end_matches(|c: char| c.is_ascii_digit())
}

fn is_level(flag: &str) -> bool {
    flag.starts_with("-O")
}

fn with_more(judge: &Judge, more: impl IntoIterator<Item = impl Into<String>>) -> Judge {
    with_flags(
        judge,
        judge
            .flags()
            .iter()
            .cloned()
            .chain(more.into_iter().map(Into::into)),
    )
}

impl Failure {
    /// The culprit, if it is an external compiler.
    pub(crate) fn compiler(&self) -> Option<&Judge> {
        match &self.culprit {
            Culprit::Backend(judge) if judge.is_external() => Some(judge),
            _ => None,
        }
    }

    /// Whether `judge`, in the culprit's place, fails as that does.
    pub(crate) fn shows_with(&self, judge: &Judge) -> Result<bool, JudgeError> {
        let culprit = Culprit::Backend(judge.clone());
        for _ in 0..self.attempts() {
            let seen = culprit.observe(&mut self.subject.trial(self.limits)?)?;
            if seen.is_some_and(|(symptom, _)| symptom.is_like(&self.symptom)) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn driver(&self, judge: &Judge) -> Result<Option<Driver>, JudgeError> {
        Ok(judge.toolchain(&self.limits)?.and_then(|it| it.driver))
    }

    /// The lines that `judge` prints about the program.
    fn messages(&self, judge: &Judge) -> Result<Vec<String>, JudgeError> {
        let module = self.subject.trial(self.limits)?.module_for(judge)?;
        let said = module
            .map(|it| judge.messages(&it, &self.limits))
            .transpose()?;
        Ok(said
            .flatten()
            .unwrap_or_default()
            .lines()
            .map(str::to_owned)
            .collect())
    }

    /// `judge` without the forms of C and the flags that the failure does without, and with GCC's
    /// own flags for the optimisations that it needs.
    pub(super) fn with_least_options(&self, judge: &Judge) -> Result<Judge, JudgeError> {
        let mut judge = judge.clone();
        if self.symptom.is_compiler_hang() {
            return Ok(judge);
        }
        let style = |judge: &Judge| {
            judge
                .compiler_options()
                .and_then(|it| it.style.clone())
                .unwrap_or_default()
        };
        for form in style(&judge).forms.iter().rev() {
            let mut fewer = style(&judge);
            fewer.forms.remove(form);
            self.adopt(with_style(&judge, Some(fewer)), &mut judge)?;
        }
        if style(&judge) == Style::default() {
            judge = with_style(&judge, None);
        }
        for index in (0..judge.flags().len()).rev() {
            let flags = judge.flags();
            self.adopt(
                with_flags(&judge, [&flags[..index], &flags[index + 1..]].concat()),
                &mut judge,
            )?;
        }
        let Some(driver) = self.driver(&judge)? else {
            return Ok(judge);
        };
        let level = judge.command().into_iter().rfind(|it| is_level(it));
        let others = Vec::from_iter(judge.flags().iter().filter(|it| !is_level(it)).cloned());
        let lower = LEVELS
            .into_iter()
            .take_while(|&it| level.as_deref().is_some_and(|own| own != it));
        for level in lower.chain(level.as_deref()) {
            let flags = [level.to_owned()].into_iter().chain(others.clone());
            if self.adopt(with_flags(&judge, flags), &mut judge)? {
                break;
            }
        }
        Ok(match driver {
            Driver::Gcc => with_more(&judge, self.needed_optimisations(&judge)?),
            _ => judge,
        })
    }

    /// Makes `candidate` the `judge` if it shows the failure, and says whether it does.
    fn adopt(&self, candidate: Judge, judge: &mut Judge) -> Result<bool, JudgeError> {
        let shows = self.shows_with(&candidate)?;
        if shows {
            *judge = candidate;
        }
        Ok(shows)
    }

    /// The flags of GCC's level that are left on when as many as possible are turned off.
    fn needed_optimisations(&self, judge: &Judge) -> Result<Vec<String>, JudgeError> {
        let enabled = |more: &[&str]| {
            let lines = self.messages(&with_more(
                judge,
                [more, &["-Q", "--help=optimizers", "-c"]].concat(),
            ))?;
            let flags = lines
                .iter()
                .filter_map(|it| it.strip_suffix("[enabled]")?.trim().strip_prefix("-f"));
            Ok::<_, JudgeError>(Vec::from_iter(flags.map(str::to_owned)))
        };
        // What is on at -O0 too may be part of the language, such as the sign of zero.
        let (mut all, always) = (enabled(&[])?, enabled(&["-O0"])?);
        all.retain(|it| !always.contains(it) && !it.starts_with("no-"));
        let mut is_off = vec![false; all.len()];
        for run in halving_runs(all.len(), 1) {
            if is_off[run.clone()].contains(&false) {
                let mut more_off = is_off.clone();
                more_off[run].fill(true);
                let flags = all
                    .iter()
                    .zip(&more_off)
                    .filter(|it| *it.1)
                    .map(|it| format!("-fno-{}", it.0));
                if self.shows_with(&with_more(judge, flags))? {
                    is_off = more_off;
                }
            }
        }
        Ok(all
            .iter()
            .zip(is_off)
            .filter(|it| !it.1)
            .map(|it| format!("-f{}", it.0))
            .collect())
    }

    /// The first optional pass of a C compiler after which the code is wrong, if it can tell.
    pub(crate) fn pass(&self) -> Result<Option<String>, JudgeError> {
        let judge = self
            .compiler()
            .filter(|_| !matches!(self.symptom, Symptom::NoCode(_)));
        let (Some(judge), Some(Some(driver))) =
            (judge, judge.map(|it| self.driver(it)).transpose()?)
        else {
            return Ok(None);
        };
        let pipeline = self.pipeline(judge, driver)?;
        let fails_after =
            |count| self.shows_with(&with_more(judge, pipeline.stopping_after(count)));
        let (mut right, mut wrong) = (0, pipeline.passes.len());
        if wrong == 0 || fails_after(right)? || !fails_after(wrong)? {
            return Ok(None);
        }
        while wrong - right > 1 {
            let middle = right.midpoint(wrong);
            *(if fails_after(middle)? {
                &mut wrong
            } else {
                &mut right
            }) = middle;
        }
        Ok(Some(pipeline.name(right).to_owned()))
    }

    fn pipeline(&self, judge: &Judge, driver: Driver) -> Result<Pipeline, JudgeError> {
        let passes = match driver {
            Driver::Gcc => {
                let lines = self.messages(&with_more(judge, ["-fdump-passes"]))?;
                let running = lines
                    .iter()
                    .filter(|it| it.ends_with(" ON"))
                    .filter_map(|it| it.split_whitespace().next());
                let is_optional = |it: &&str| {
                    OPTIONAL_GCC_PASSES
                        .split(' ')
                        .any(|name| name == gcc_pass_name(it))
                };
                running.filter(is_optional).map(str::to_owned).collect()
            }
            _ => {
                let lines = self.messages(&with_more(judge, ["-mllvm", "-opt-bisect-limit=-1"]))?;
                let name = |line: &str| {
                    Some(
                        line.strip_prefix("BISECT: running pass (")?
                            .split_once(") ")?
                            .1
                            .split(" on ")
                            .next()?
                            .to_owned(),
                    )
                };
                lines.iter().filter_map(|it| name(it)).collect()
            }
        };
        Ok(Pipeline { passes, driver })
    }

    /// Who is at fault, with the `pass` if that is known.
    pub(crate) fn blame(&self, pass: Option<&str>) -> String {
        format!(
            "{}{}",
            self.culprit,
            pass.map(|it| format!(" pass {it}")).unwrap_or_default()
        )
    }
}
