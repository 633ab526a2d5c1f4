//! What is different in a trial of CLIF: Cranelift and its interpreter get the functions untouched.

use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use cranelift_codegen::ir::{Endianness, Function};
use serde_bytes::ByteBuf;
use tribunal_backends::Cranelift;
use tribunal_frontend::Program;
use tribunal_frontend::clif::{TargetLine, TestFile};
use tribunal_ir::Module;

use super::{Timed, Trial, check_lowering, untimed};
use crate::containment::{Refusal, Stage, catch, contain};
use crate::native::rebuilt;
use crate::process::pin_to_processor;
use crate::shared::Shared;
use crate::{Ending, Judge, JudgeError, Limits, Testimony, Verdict, clif_interpreter};

/// The file of a trial.
pub(super) struct Clif {
    pub(super) file: Arc<TestFile>,
    /// The byte order that the trial's own lowering has.
    order: Endianness,
    /// A trial of the other lowering, once a judge of the other byte order has run the file.
    other_order: Option<Box<Trial>>,
    for_cranelift: OnceLock<Arc<Driven>>,
}

/// A driver, and the functions that it calls.
type Driven = (Module, Vec<Function>);

impl Trial {
    /// Lowers `file` and runs the reference. If the lowering does not cover the file, every outcome
    /// is [`Ending::Unsupported`].
    ///
    /// Cranelift is heard once whatever its levels, and then once for each `target` line of its
    /// architecture.
    pub fn of_clif(file: impl Into<Arc<TestFile>>, limits: Limits) -> Result<Self, JudgeError> {
        let (file, _pin) = (file.into(), pin_to_processor());
        let order = byte_order(&file);
        Ok(Self::in_order(file, order, limits))
    }

    pub(super) fn of_clif_program(program: Program, limits: Limits) -> Result<Self, JudgeError> {
        match catch(|| TestFile::parse(&program).map_err(Ending::Diagnosed)).flatten() {
            Ok(file) => Ok(Self {
                program: Some(program),
                ..Self::of_clif(file, limits)?
            }),
            Err(ending) => Ok(Self::begin(Some(program), Err(ending), limits)),
        }
    }

    fn in_order(file: Arc<TestFile>, order: Endianness, limits: Limits) -> Self {
        let module = catch(|| {
            let module = file.lower(order);
            let module = module.map_err(|error| Ending::Unsupported(error.to_string()))?;
            check_lowering(&module)?;
            Ok(Arc::new(module))
        });
        let clif = Clif {
            file,
            order,
            other_order: None,
            for_cranelift: OnceLock::new(),
        };
        Self {
            clif: Some(clif),
            ..Self::begin(None, module.flatten(), limits)
        }
    }

    /// The test file, if the program is valid CLIF.
    pub fn test_file(&self) -> Option<&Arc<TestFile>> {
        self.clif.as_ref().map(|clif| &clif.file)
    }

    /// The testimonies of a judge that takes `file` untouched.
    pub(super) fn hear_untouched(
        &mut self,
        file: &TestFile,
        judge: &Judge,
    ) -> Result<Vec<Testimony>, JudgeError> {
        let testimony = |timed, target: Option<&TargetLine>| Testimony {
            target: target.cloned(),
            is_untouched: true,
            ..Testimony::new(judge.clone(), timed)
        };
        let limit = match &self.module {
            Ok(module) => self.limits.compile_time_for(module),
            Err(ending) => return Ok(vec![testimony(untimed(ending.clone()), None)]),
        };
        let Some(cranelift) = judge.cranelift() else {
            let outcome = clif_interpreter::run(file, byte_order(file), self.steps(), self.limits)?;
            return Ok(vec![testimony(untimed(outcome), None)]);
        };
        let configurations = match configurations(file, cranelift) {
            Ok(configurations) => configurations,
            Err(ending) => return Ok(vec![testimony(untimed(ending), None)]),
        };
        let clif = self.clif.as_ref().expect("the file is the trial's");
        let program = Arc::clone(clif.for_cranelift.get_or_init(|| file.driver().into()));
        let testimonies = configurations.into_iter().map(|(target, cranelift)| {
            let timed: Timed = match compile(Arc::clone(&program), &cranelift, limit)? {
                (Ok(object), time) => {
                    self.run_object(&judge.clone().with_cranelift(cranelift), (object, time))?
                }
                (Err(ending), time) => (ending.into(), time),
            };
            Ok(testimony(timed, target))
        });
        testimonies.collect()
    }

    /// A target whose byte order is not the reference's is held to the lowering in its own.
    pub(super) fn weigh_other_byte_order(&mut self, verdict: &mut Verdict) {
        let Some(clif) = &mut self.clif else { return };
        for testimony in verdict.testimonies.iter_mut().filter(|it| it.is_untouched) {
            let order = match testimony.judge.cranelift().map(Cranelift::is_big_endian) {
                Some(true) => Endianness::Big,
                Some(false) => Endianness::Little,
                None => clif.order,
            };
            if order == clif.order || testimony.outcome.ending.is_skipped() {
                continue;
            }
            let other = clif.other_order.get_or_insert_with(|| {
                Box::new(Self::in_order(Arc::clone(&clif.file), order, self.limits))
            });
            let reference =
                Testimony::new(Judge::interpreter(), untimed(other.reference().clone()));
            let mut second = other.weigh(vec![reference, testimony.clone()]);
            other.excuse_the_unspecified(&mut second);
            testimony.standing = second.testimonies[1].standing;
            verdict.is_unspecified |= second.is_unspecified;
        }
    }
}

/// A file that is only for big-endian targets expects what they do.
pub(crate) fn byte_order(file: &TestFile) -> Endianness {
    let is_big =
        |target: &TargetLine| target.is_for("s390x") || target.architecture.ends_with("be");
    match !file.targets.is_empty() && file.targets.iter().all(is_big) {
        true => Endianness::Big,
        false => Endianness::Little,
    }
}

/// The object that `cranelift` makes of `file`, with its first `target` line for that architecture,
/// or the way in which the attempt ended. The file must be one that can be lowered.
pub fn clif_object(
    file: &TestFile,
    cranelift: &Cranelift,
    limits: Limits,
) -> Result<Result<Vec<u8>, Ending>, JudgeError> {
    Ok(match configurations(file, cranelift) {
        Ok(all) => {
            let (object, _) = compile(file.driver().into(), &all[0].1, limits.compile_timeout)?;
            object.map(ByteBuf::into_vec)
        }
        Err(ending) => Err(ending),
    })
}

/// `cranelift` as each of its `target` lines sets it up. There is at least one.
fn configurations<'f>(
    file: &'f TestFile,
    cranelift: &Cranelift,
) -> Stage<Vec<(Option<&'f TargetLine>, Cranelift)>> {
    let architecture = cranelift.architecture();
    let own = file.targets.iter().filter(|it| it.is_for(architecture));
    let targets: Vec<_> = match file.targets[..] {
        [] => vec![None],
        _ => own.map(Some).collect(),
    };
    if file.is_interpreted_only {
        let reason = "the file says `test interpret`, and not `test run`";
        return Err(Ending::Unsupported(reason.into()));
    }
    if targets.is_empty() {
        let reason = format!("the file has no `target` line for {architecture}");
        return Err(Ending::Unsupported(reason));
    }
    let mut implied = Vec::from_iter(file.implied_setting(architecture).map(str::to_owned));
    // Cranelift's runner takes only files with `target` lines, and by default does not optimise.
    implied.extend((!file.targets.is_empty()).then(|| "opt_level=none".to_owned()));
    let configured = targets.into_iter().map(|target| {
        let later = target.iter().flat_map(|it| &it.settings);
        let settings = implied.iter().chain(&file.settings).chain(later);
        let flags = target.map(|it| it.flags.as_slice());
        match cranelift.for_test_file(&settings.cloned().collect::<Vec<_>>(), flags) {
            Ok(cranelift) => Ok((target, cranelift)),
            Err(error) => Err(Ending::Unsupported(error.to_string())),
        }
    });
    configured.collect()
}

/// The object or the refusal, and the time that either took.
fn compile(
    program: Arc<Driven>,
    cranelift: &Cranelift,
    limit: Duration,
) -> Result<(Stage<ByteBuf>, Duration), JudgeError> {
    let input = (cranelift.options().to_owned(), Shared(program));
    let answer = contain(limit, input, |(options, program)| {
        let ((driver, functions), start) = (&*program.0, Instant::now());
        let object = catch(|| match rebuilt(&options).compile_clif(driver, functions) {
            Ok(object) => Ok(ByteBuf::from(object)),
            Err(error) if error.is_unsupported() => Err(Ending::Unsupported(error.to_string())),
            Err(error) => Err(Ending::Rejected(error.to_string())),
        });
        Ok((object.flatten().map_err(Refusal::from), start.elapsed()))
    })?;
    Ok(match answer {
        Ok((object, time)) => (object.map_err(Ending::from), time),
        Err(death) => (Err(death), Duration::ZERO),
    })
}
