//! One program before several judges.

mod ahead;
mod clif;
mod standing;
mod together;

use std::sync::Arc;
use std::time::{Duration, Instant};

use serde_bytes::ByteBuf;
use tribunal_backends::Backend;
use tribunal_frontend::{Language, Program};
use tribunal_ir::interp::Resource;
use tribunal_ir::opt::{self, Pass};
use tribunal_ir::{Module, verify};

use crate::containment::{Stage, contain, contain_with};
use crate::external::{BuildDir, Compiler, LastStage};
use crate::interpretation::{Interpretation, interpret};
use crate::judge::Engine;
use crate::native::{self, Object};
use crate::process::{Budget, pin_to_processor};
use crate::runtime::Stack;
use crate::shared::Shared;
use crate::{
    Ending, Expectation, Judge, JudgeError, Limits, Optimisation, Outcome, Testimony, Verdict,
};
pub(crate) use clif::byte_order;
pub use clif::clif_object;

/// A program that has been lowered and run by the reference, and is ready for other judges.
///
/// It keeps the IR for each list of passes and the outcome of each object, so hearing several
/// judges, at once or in turn, repeats no work.
pub struct Trial {
    program: Option<Program>,
    clif: Option<clif::Clif>,
    module: Stage<Arc<Module>>,
    reference: Interpretation,
    expectation: Option<Expectation>,
    limits: Limits,
    optimised: Vec<(Vec<Pass>, Stage<Arc<Module>>)>,
    executed: Vec<(ByteBuf, Outcome)>,
    /// What judges have given in work that was shared with other trials. Each is heard once.
    heard_ahead: Vec<(String, Timed)>,
}

/// An outcome, and the time that its code generator took.
type Timed = (Outcome, Duration);

impl Trial {
    /// Lowers `program` and runs the reference. That it is invalid is an outcome like any other.
    pub fn new(program: Program, limits: Limits) -> Result<Self, JudgeError> {
        if program.language == Language::Clif {
            return Self::of_clif_program(program, limits);
        }
        let _pin = pin_to_processor();
        let module = lower(&program, limits.compile_timeout)?;
        Ok(Self::begin(Some(program), module, limits))
    }

    /// Runs the reference on `module`, which the verifier must accept.
    pub fn of_module(module: impl Into<Arc<Module>>, limits: Limits) -> Self {
        Self::begin(None, Ok(module.into()), limits)
    }

    fn begin(program: Option<Program>, module: Stage<Arc<Module>>, limits: Limits) -> Self {
        let budget = Budget {
            time: limits.timeout,
            output: limits.output,
        };
        let reference = match &module {
            Ok(module) => interpret(module, limits.fuel, budget),
            Err(ending) => ending.clone().into(),
        };
        Self {
            program,
            clif: None,
            module,
            reference,
            expectation: None,
            limits,
            optimised: Vec::new(),
            executed: Vec::new(),
            heard_ahead: Vec::new(),
        }
    }

    /// This trial, with every judge held to `expectation`, the reference too.
    ///
    /// If the program is expected to finish, then to use up [`Limits::fuel`] is to hang.
    pub fn expecting(mut self, expectation: impl Into<Option<Expectation>>) -> Self {
        self.expectation = expectation.into();
        let mut expected = self.expectation.iter().map(|it| it.ending.to_ending());
        let ending = &mut self.reference.outcome.ending;
        if *ending == Ending::Exhausted(Resource::Fuel) && expected.any(|it| it.is_complete()) {
            *ending = Ending::Hung;
        }
        self
    }

    /// The outcome of the interpreter on the unoptimised IR.
    pub fn reference(&self) -> &Outcome {
        &self.reference.outcome
    }

    /// The program as it was given, unless that was as a module or a parsed test file.
    pub fn program(&self) -> Option<&Program> {
        self.program.as_ref()
    }

    /// The calls that the reference made and the jumps that it took.
    pub fn steps(&self) -> u64 {
        self.reference.steps
    }

    /// The unoptimised IR, if the frontend gave any.
    pub fn module(&self) -> Option<&Module> {
        self.module.as_deref().ok()
    }

    /// The IR as `judge` is given it, if the frontend and the passes give any.
    pub fn module_for(&mut self, judge: &Judge) -> Result<Option<Arc<Module>>, JudgeError> {
        Ok(self.prepare(judge)?.ok())
    }

    /// Hears each of `judges` that takes the program's language. The reference is always in the
    /// verdict, and once only.
    pub fn hear(&mut self, judges: &[Judge]) -> Result<Verdict, JudgeError> {
        // An external compiler may want more than one processor.
        let is_in_house = judges.iter().all(|judge| judge.compiler().is_none());
        let _pin = is_in_house.then(pin_to_processor);
        let reference = (self.reference().clone(), Duration::ZERO);
        let mut heard = vec![Testimony::new(Judge::interpreter(), reference)];
        let language = self.language();
        let is_ir = matches!(language, Language::Ir | Language::Clif);
        let is_invalid = is_ir && matches!(self.reference().ending, Ending::Invalid(_));
        self.limits.check_deadline()?;
        for judge in judges {
            let is_reference = judge.is_interpreter() && !judge.optimises();
            if !judge.supports(language) || is_reference || is_invalid {
                continue;
            }
            let takes_clif = matches!(judge.engine, Engine::ClifInterpreter)
                || judge.cranelift().is_some() && judge.transforms.is_empty();
            let is_repeat = |it: &Testimony| it.is_untouched && it.judge.name() == judge.name();
            match self.test_file().filter(|_| takes_clif).cloned() {
                Some(_) if heard.iter().any(is_repeat) => {}
                Some(file) => {
                    let judge = judge.clone().optimised(Optimisation::None);
                    heard.extend(self.hear_untouched(&file, &judge)?);
                }
                None => heard.push(Testimony::new(judge.clone(), self.run(judge)?)),
            }
        }
        if crate::is_interrupted() {
            return Err(JudgeError::Interrupted);
        }
        let mut verdict = self.weigh(heard);
        self.weigh_other_byte_order(&mut verdict);
        // A test file always expects something, even where CLIF leaves the result open.
        if is_ir && self.expectation.is_none() || language == Language::Clif {
            self.excuse_the_unspecified(&mut verdict);
        }
        Ok(verdict)
    }

    fn language(&self) -> Language {
        match (&self.program, &self.clif) {
            (Some(program), _) => program.language,
            (None, Some(_)) => Language::Clif,
            (None, None) => Language::Ir,
        }
    }

    fn run(&mut self, judge: &Judge) -> Result<Timed, JudgeError> {
        if !self.heard_ahead.is_empty() {
            let name = judge.to_string();
            if let Some(index) = self.heard_ahead.iter().position(|it| it.0 == name) {
                return Ok(self.heard_ahead.remove(index).1);
            }
        }
        if let Some(compiler) = judge.compiler().filter(|_| judge.reads_source()) {
            return self.run_source(compiler);
        }
        let module = match self.prepare(judge)? {
            Ok(module) => module,
            Err(ending) => return Ok(untimed(ending)),
        };
        match &judge.engine {
            Engine::Interpreter => Ok(untimed(self.run_interpreter(&module))),
            Engine::ClifInterpreter => {
                Ok(untimed(Ending::Unsupported("it takes only CLIF".into())))
            }
            Engine::Native(backend) => self.run_native(judge, backend, module),
            Engine::External(compiler) => self.run_c(compiler, &module),
        }
    }

    fn prepare(&mut self, judge: &Judge) -> Result<Stage<Arc<Module>>, JudgeError> {
        let mut stage = self.optimise(judge.optimisation().passes())?;
        for transform in &judge.transforms {
            let Ok(module) = stage else { break };
            let limit = self.limits.compile_time_for(&module);
            let input = Shared(module);
            let transformed = contain_with(limit, transform, input, |transform, mut module| {
                transform(Arc::make_mut(&mut module.0));
                Ok(module)
            })?;
            stage = transformed.map(|it| it.0);
        }
        Ok(stage)
    }

    fn optimise(&mut self, passes: &[Pass]) -> Result<Stage<Arc<Module>>, JudgeError> {
        let (Ok(module), [_, ..]) = (&self.module, passes) else {
            return Ok(self.module.clone());
        };
        if let Some((_, module)) = self.optimised.iter().find(|(known, _)| known == passes) {
            return Ok(module.clone());
        }
        let input = (Shared(Arc::clone(module)), passes.to_vec());
        let optimised = contain(
            self.limits.compile_timeout,
            input,
            |(mut module, passes)| {
                let result = opt::optimise_verified(Arc::make_mut(&mut module.0), &passes);
                result.map_err(|error| Ending::CompilerCrashed(error.to_string()))?;
                Ok(module)
            },
        )?;
        let optimised = optimised.map(|it| it.0);
        self.optimised.push((passes.to_vec(), optimised.clone()));
        Ok(optimised)
    }

    fn run_interpreter(&self, module: &Module) -> Outcome {
        let budget = self.reference.full_budget(&self.limits);
        if !self.reference().ending.is_complete() {
            return interpret(module, self.limits.fuel, budget).outcome;
        }
        // Passes may turn a way straight through the code into jumps, but not into this many.
        let fuel = self.steps().saturating_mul(100).saturating_add(100_000);
        let mut outcome = interpret(module, Some(fuel), budget).outcome;
        if outcome.ending == Ending::Exhausted(Resource::Fuel) {
            outcome.ending = Ending::Hung;
        }
        self.hung_if_late(outcome, budget)
    }

    fn run_native(
        &mut self,
        judge: &Judge,
        backend: &Arc<dyn Backend>,
        module: Arc<Module>,
    ) -> Result<Timed, JudgeError> {
        let limit = self.limits.compile_time_for(&module);
        self.run_compiled(judge, native::compile(backend, module, limit)?)
    }

    fn run_compiled(&mut self, judge: &Judge, object: Stage<Object>) -> Result<Timed, JudgeError> {
        match object {
            Ok(object) => self.run_object(judge, object),
            Err(ending) => Ok(untimed(ending)),
        }
    }

    fn run_object(&mut self, judge: &Judge, (object, time): Object) -> Result<Timed, JudgeError> {
        if let Some((_, outcome)) = self
            .executed
            .iter()
            .find(|(known, _)| *known == object)
            .filter(|_| judge.runs())
        {
            return Ok((outcome.clone(), time));
        }
        let outcome = match tribunal_backends::link(&object) {
            Ok(executable) => self.execute(judge, &executable)?,
            Err(error) => Ending::CompilerCrashed(format!("its object is bad: {error}")).into(),
        };
        if !matches!(outcome.ending, Ending::NotRun(_)) {
            self.executed.push((object, outcome.clone()));
        }
        Ok((outcome, time))
    }

    fn execute(&self, judge: &Judge, executable: &[u8]) -> Result<Outcome, JudgeError> {
        let mut budget = self.reference.native_budget(&self.limits);
        let reference = Some(self.reference());
        let outcome = native::run_against(judge, executable, self.stack(), budget, reference)?;
        let is_suspect = match outcome.ending {
            Ending::Exhausted(Resource::Time) => self.reference.is_ample(budget.time),
            Ending::Exhausted(Resource::Stack) => self.is_shallow(),
            _ => false,
        };
        if !is_suspect {
            return Ok(outcome);
        }
        budget.time *= 4;
        Ok(self.hung_if_late(
            native::run(judge, executable, self.stack(), budget)?,
            budget,
        ))
    }

    fn stack(&self) -> Stack {
        let overflow = Ending::Exhausted(Resource::Stack);
        let expected = self.expectation.as_ref().map(|it| it.ending.to_ending());
        match self.reference().ending == overflow && expected == Some(overflow) {
            true => Stack::Short,
            false => Stack::Full,
        }
    }

    fn expected_ending(&self) -> Ending {
        match &self.expectation {
            Some(expectation) => expectation.ending.to_ending(),
            None => self.reference().ending.clone(),
        }
    }

    fn run_source(&self, compiler: &Arc<Compiler>) -> Result<Timed, JudgeError> {
        let printed = self.test_file().filter(|_| self.program.is_none());
        let printed = printed.map(|it| Program::new(Language::Clif, "main.clif", it.to_string()));
        let program = self.program.as_ref().or(printed.as_ref());
        let is_invalid = self.expected_ending().is_rejection();
        if compiler.stops_after == Some(LastStage::Parse)
            && is_invalid
            && program.is_some_and(Program::parses)
        {
            let reason = "it only parses, and the error is not one of syntax";
            return Ok(untimed(Ending::Unsupported(reason.into())));
        }
        let build_dir = match (program, &self.module) {
            (Some(program), _) => BuildDir::for_source(compiler, program)?,
            (None, Ok(module)) => BuildDir::for_module(compiler, module, &self.limits)?,
            (None, Err(ending)) => return Ok(untimed(ending.clone())),
        };
        if is_invalid && compiler.compile.is_some() || compiler.stops_after.is_some() {
            let compiled = build_dir.compile(&self.limits)?;
            return Ok(untimed(compiled.err().unwrap_or(Ending::Accepted)));
        }
        self.run_external(build_dir)
    }

    fn run_external(&self, build_dir: BuildDir) -> Result<Timed, JudgeError> {
        let start = Instant::now();
        let compiled = build_dir.compile(&self.limits)?;
        let time = start.elapsed();
        let budget = self.reference.full_budget(&self.limits);
        let outcome = match compiled {
            Ok(build_dir) => build_dir.run(budget, &self.expected_ending())?,
            Err(ending) => ending.into(),
        };
        Ok((self.hung_if_late(outcome, budget), time))
    }

    /// Calls it a hang if the program ran out of a time that was ample.
    fn hung_if_late(&self, mut outcome: Outcome, budget: Budget) -> Outcome {
        let is_late = outcome.ending == Ending::Exhausted(Resource::Time);
        if is_late && self.reference.is_ample(budget.time) {
            outcome.ending = Ending::Hung;
        }
        outcome
    }

    fn is_shallow(&self) -> bool {
        self.module()
            .is_some_and(|module| self.reference.is_shallow(module))
    }
}

fn lower(program: &Program, limit: Duration) -> Result<Stage<Arc<Module>>, JudgeError> {
    let Program {
        language,
        path,
        text,
        modules,
        ..
    } = program.clone();
    let input = (language.to_string(), path.into_os_string(), text, modules);
    let lowered = contain(limit, input, |(language, path, text, modules)| {
        let language = language.parse().expect("a language's name reads back");
        let mut program = Program::new(language, path, text);
        program.modules = modules;
        let module = tribunal_frontend::compile(&program).ok();
        module.iter().try_for_each(check_lowering)?;
        Ok(module.map(|it| Shared(it.into())))
    })?;
    // Diagnostics cannot be sent, but the frontend is now known to survive the program.
    let diagnose = || tribunal_frontend::compile(program).map_err(Ending::Diagnosed);
    Ok(lowered.and_then(|module| module.map_or_else(|| diagnose().map(Arc::new), |it| Ok(it.0))))
}

fn check_lowering(module: &Module) -> Stage<()> {
    let invalid = |it| Ending::CompilerCrashed(format!("the frontend's IR is invalid: {it}"));
    verify(module).map_err(invalid)
}

fn untimed(outcome: impl Into<Outcome>) -> Timed {
    (outcome.into(), Duration::ZERO)
}
