//! Puts programs before a C compiler, several in one call where it can.
//!
//! Starting the compiler and linking cost as much as a small program does. Only agreement is taken
//! from a shared call: a program that goes wrong there is compiled again alone.

use std::sync::Arc;
use std::time::Instant;

use tribunal_backends::c::{Form, Style};
use tribunal_ir::Module;

use super::{Timed, Trial, untimed};
use crate::external::{BuildDir, Compiler};
use crate::{Ending, Judge, JudgeError};

/// Optimisers take more than linear time, so with more values than this a slow one has not hung.
const LARGE_MODULE: usize = 5000;

fn is_large(module: &Module) -> bool {
    module
        .functions
        .values()
        .map(|it| it.values.len() + it.blocks.len())
        .sum::<usize>()
        > LARGE_MODULE
}

/// A program as one judge is given it.
struct Member<'a> {
    trial: usize,
    judge: &'a Judge,
    compiler: &'a Arc<Compiler>,
    module: Arc<Module>,
    style: Style,
}

impl Trial {
    /// Does some of the judges' work on all the trials at once, which is quicker than when each is
    /// [heard](Self::hear) alone. The judges that take C are spared most of their calls.
    pub fn compile_together(trials: &mut [(&mut Self, &[Judge])]) -> Result<(), JudgeError> {
        Self::work_ahead(trials)?;
        let mut members = Vec::new();
        for (index, (trial, judges)) in trials.iter_mut().enumerate() {
            for judge in judges.iter().filter(|it| it.takes_c()) {
                let is_fit =
                    judge.supports(trial.language()) && trial.reference().ending.is_complete();
                let compiler = judge.compiler().filter(|it| {
                    is_fit && it.compile.is_some() && !it.style().has(Form::Standalone)
                });
                if let Some(compiler) = compiler
                    && let Some(module) = trial.module_for(judge)?.filter(|it| !is_large(it))
                {
                    members.push(Member {
                        trial: index,
                        judge,
                        compiler,
                        module,
                        style: compiler.style(),
                    });
                }
            }
        }
        let command = |it: &Member| (it.compiler.name.clone(), it.compiler.first_command());
        members.sort_by_key(command);
        for group in members
            .chunk_by(|a, b| command(a) == command(b))
            .filter(|it| it.len() > 1)
        {
            let (limits, start) = (trials[group[0].trial].0.limits, Instant::now());
            let programs: Vec<_> = group.iter().map(|it| (&*it.module, &it.style)).collect();
            let Ok(mut build_dir) =
                BuildDir::for_modules(group[0].compiler, &programs, &limits)?.compile(&limits)?
            else {
                continue;
            };
            let time = start.elapsed() / group.len() as u32;
            for (index, member) in group.iter().enumerate() {
                let trial = &mut trials[member.trial].0;
                build_dir.program = index;
                let outcome = build_dir.run(
                    trial.reference.full_budget(&limits),
                    &trial.expected_ending(),
                )?;
                if outcome == *trial.reference() {
                    (trial.heard_ahead).push((member.judge.to_string(), (outcome, time)));
                }
            }
        }
        Ok(())
    }

    pub(super) fn run_c(
        &self,
        compiler: &Arc<Compiler>,
        module: &Module,
    ) -> Result<Timed, JudgeError> {
        let timed = self.run_external(BuildDir::for_module(compiler, module, &self.limits)?)?;
        Ok(match timed.0.ending {
            Ending::CompilerHung if is_large(module) => untimed(Ending::NotRun(
                "the compiler ran out of time on a large program".into(),
            )),
            _ => timed,
        })
    }
}
