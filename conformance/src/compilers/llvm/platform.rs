//! What it takes to run LLVM's code for one target: the runtime, the helpers that LLVM calls, and an emulator.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::path::PathBuf;
use std::process::Command;
use std::sync::{Mutex, PoisonError};

use tribunal_backends::{REPORT_VARIABLE, llvm};
use tribunal_frontend::llvm::{Helper, Scalar, helpers};

use super::options::Options;
use super::toolchain::{Output, Toolchain, unfit};
use crate::compilers::c::trivial_module;
use crate::compilers::command::{BuildDir, Commands, OUTPUT};
use crate::compilers::emulator_faults::{EMULATOR_FAULTS, EmulatorFault};
use crate::containment::Stage;
use crate::emulator::{self, Emulators};
use crate::{Ending, JudgeError, Limits, Outcome, Reference, host_extensions, runtime};

/// It returns 0 if this version passes a `half` to its helpers as it does to any function.
const HALF_PROBE: &str = "@x = global half 0xH3E00
define i64 @main() {
  %x = load volatile half, ptr @x
  %sum = fadd half %x, %x
  store volatile half %sum, ptr @x
  %bits = load volatile i16, ptr @x
  %wrong = xor i16 %bits, 16896
  %result = zext i16 %wrong to i64
  ret i64 %result
}";

pub(super) struct Platform {
    objects: Vec<Vec<u8>>,
    pub(super) has_half: bool,
    /// The command that starts `{output}`, and its folder.
    run: (Vec<String>, PathBuf),
    processor: Option<&'static str>,
    /// The name and the version of the emulator, or why none can be started.
    pub(super) emulator: Option<Result<String, String>>,
    /// The processors whose code has turned out not to run here.
    lacking: Mutex<BTreeSet<String>>,
    /// The faults that its emulator has.
    faults: Vec<&'static EmulatorFault>,
}

/// A program that has been linked.
pub(super) struct Executable {
    pub(super) folder: BuildDir,
    /// A fault of the emulator's that its code may meet.
    doubt: Option<&'static EmulatorFault>,
}

/// A function with a helper's name and types, which calls it.
fn wrapper(
    Helper {
        params,
        result,
        function,
    }: &Helper,
) -> String {
    let name = function.name.trim_start_matches("soft.");
    let typed = Vec::from_iter(
        params
            .iter()
            .enumerate()
            .map(|(index, ty)| format!("{ty} %p{index}")),
    );
    let (mut text, mut words) = (
        format!("define weak {result} @{name}({}) {{\n", typed.join(", ")),
        String::new(),
    );
    let resize = |name, bits| if bits == 128 { "bitcast" } else { name };
    for (index, bits) in params.iter().map(|it| it.bits()).enumerate() {
        _ = writeln!(
            text,
            "  %b{index} = bitcast {} to i{bits}\n  %w{index} = {} i{bits} %b{index} to i128",
            typed[index],
            resize("zext", bits)
        );
        _ = writeln!(
            text,
            "  %s{index} = lshr i128 %w{index}, 64\n  %l{index} = trunc i128 %w{index} to i64\n  %h{index} = trunc i128 %s{index} to i64"
        );
        _ = write!(words, "i64 %l{index}, i64 %h{index}, ");
    }
    let (bits, callee) = (result.bits(), format!("@tribunal.rt.{}", function.name));
    for (part, name) in ["low", "high"].into_iter().enumerate() {
        let word = if part == 0 || bits > 64 {
            format!("call i64 {callee}({words}i64 {part})")
        } else {
            "add i64 0, 0".to_owned()
        };
        _ = writeln!(
            text,
            "  %{name} = {word}\n  %{name}.wide = zext i64 %{name} to i128"
        );
    }
    _ = writeln!(
        text,
        "  %top = shl i128 %high.wide, 64\n  %whole = or i128 %top, %low.wide\n  %bits = {} i128 %whole to i{bits}",
        resize("trunc", bits)
    );
    text + &format!("  %result = bitcast i{bits} %bits to {result}\n  ret {result} %result\n}}\n")
}

impl Platform {
    /// Builds the runtime, and finds out what runs here. It is a fault of the set-up if a trivial program cannot be built.
    pub(super) fn new(
        toolchain: &Toolchain,
        options: &Options,
        emulators: &Emulators,
    ) -> Result<Self, JudgeError> {
        let (options, limits, target) =
            (&options.with(&["-O0"]), Limits::default(), options.target);
        let compile = |text: &str| toolchain.compile(text, options, Output::Object, &limits);
        let fault = |ending| {
            unfit(format!(
                "cannot build a trivial program for {} with {}: {ending}",
                target.name, toolchain.version
            ))
        };
        let mut all = helpers();
        all.iter_mut()
            .for_each(|it| it.function.name.insert_str(0, "soft."));
        let (halves, others): (Vec<_>, Vec<_>) = all.iter().partition(|it| {
            it.params
                .iter()
                .chain([&it.result])
                .any(|&it| it == Scalar::Float(16))
        });
        let mut text = llvm::runtime(
            &target.system,
            toolchain.major,
            all.iter().map(|it| it.function.clone()),
        );
        text.extend(others.into_iter().map(wrapper));
        let (mut run, directory) = emulators.command(target.name);
        let is_native = target.name == std::env::consts::ARCH;
        let version = (!is_native).then(|| version_of(&run, &directory));
        run.truncate(if is_native { 0 } else { run.len() });
        run.push(OUTPUT.to_owned());
        let mut this = Self {
            objects: vec![compile(&text)?.map_err(fault)?],
            has_half: true,
            run: (run, directory),
            processor: None,
            emulator: version,
            lacking: Mutex::default(),
            faults: Vec::new(),
        };

        // Not every version has `half` on every target.
        let declared = |it: &Helper| {
            format!(
                "declare i64 @tribunal.rt.{}({})\n",
                it.function.name,
                vec!["i64"; 2 * it.params.len() + 1].join(", ")
            )
        };
        this.objects.extend(
            compile(&String::from_iter(
                halves.into_iter().map(|it| wrapper(it) + &declared(it)),
            ))?
            .ok(),
        );
        let trivial = compile("define i64 @main() {\n  ret i64 0\n}")?.map_err(fault)?;
        let trivial = this
            .link(toolchain, "", &trivial, &limits)?
            .map_err(fault)?;
        if this.emulator.as_ref().is_some_and(Result::is_err) {
            return Ok(this);
        }
        let reference = Reference::new(Ok(trivial_module().into()), limits);
        let others =
            tribunal_backends::Target::named(target.name).map_or(&[][..], |it| it.processors);
        let mut ending = Ending::Hung;
        for processor in target
            .emulated
            .iter()
            .chain(others)
            .copied()
            .map(Some)
            .chain([None])
        {
            this.processor = processor;
            ending = this.run(&trivial, options, &reference, &|it| it)?.ending;
            if ending.is_complete() {
                let result =
                    |text: &str, settings| this.probe(toolchain, text, &options.with(settings));
                let has_half = result(HALF_PROBE, &["-O0"])? == Some(0);
                let mut faults = Vec::new();
                for fault in EMULATOR_FAULTS.iter().filter(|it| it.target == target.name) {
                    if !is_native && result(&fault.probe_in_llvm(), fault.settings)? == Some(1) {
                        faults.push(fault);
                    }
                }
                (this.has_half, this.faults) = (has_half, faults);
                return Ok(this);
            }
        }
        Err(unfit(format!(
            "cannot run a trivial program for {}: it {ending}",
            target.name
        )))
    }

    /// What a small program returns, if it can be built and run.
    fn probe(
        &self,
        toolchain: &Toolchain,
        text: &str,
        options: &Options,
    ) -> Result<Option<i64>, JudgeError> {
        let limits = Limits::default();
        let Ok(object) = toolchain.compile(text, options, Output::Object, &limits)? else {
            return Ok(None);
        };
        let Ok(program) = self.link(toolchain, text, &object, &limits)? else {
            return Ok(None);
        };
        let reference = Reference::new(Ok(trivial_module().into()), limits);
        Ok(
            match self.run(&program, options, &reference, &|it| it)?.ending {
                Ending::Returned(value) => Some(value),
                _ => None,
            },
        )
    }

    fn describe(&self, fault: &EmulatorFault) -> String {
        let version = self.emulator.iter().flatten().next();
        format!(
            "in {}, {}",
            version.map_or("", String::as_str),
            fault.description
        )
    }

    /// A sentence for each thing that is not judged here.
    pub(super) fn notes(&self) -> Vec<String> {
        let lacking = self.lacking.lock().unwrap_or_else(PoisonError::into_inner);
        let faults = self.faults.iter().map(|it| self.describe(it));
        let faults =
            faults.map(|it| it + ", so a wrong result that this could explain is no finding");
        lacking.iter().cloned().chain(faults).collect()
    }

    /// Checks that its code can be run here.
    pub(super) fn check_emulator(&self, target: &'static str) -> Result<(), JudgeError> {
        match &self.emulator {
            Some(Err(reason)) => Err(JudgeError::NoEmulator {
                target,
                program: self.run.0[0].clone(),
                reason: reason.clone(),
            }),
            _ => Ok(()),
        }
    }

    /// Links the `object` that `text` has been compiled to.
    pub(super) fn link(
        &self,
        toolchain: &Toolchain,
        text: &str,
        object: &[u8],
        limits: &Limits,
    ) -> Result<Stage<Executable>, JudgeError> {
        let objects = Vec::from_iter(self.objects.iter().map(Vec::as_slice).chain([object]));
        let doubt = self
            .faults
            .iter()
            .copied()
            .find(|it| it.is_in(text, object));
        let linked = toolchain.link(&objects, self.run.clone(), limits)?;
        Ok(linked.map(|folder| Executable { folder, doubt }))
    }

    pub(super) fn configure(&self, command: &mut Command) {
        command.envs(self.processor.map(|it| ("QEMU_CPU", it)));
    }

    /// Runs `program` with these environment `variables`, and takes its outcome as it comes.
    pub(super) fn run_once(
        &self,
        program: &Executable,
        reference: &Reference,
        variables: &[(&str, &str)],
    ) -> Result<Outcome, JudgeError> {
        let configure = |command: &mut Command| {
            command.env(REPORT_VARIABLE, reference.stack().request());
            self.configure(command.envs(variables.iter().copied()));
        };
        program.folder.run_with(reference, &configure, |it| {
            emulator::own_failure(&it).unwrap_or_else(|| runtime::outcome(it))
        })
    }

    /// Runs `program`, whose outcome `read` puts as the reference would. An illegal instruction in code for
    /// another processor than the plainest says only what this machine lacks.
    pub(super) fn run(
        &self,
        program: &Executable,
        options: &Options,
        reference: &Reference,
        read: &dyn Fn(Outcome) -> Outcome,
    ) -> Result<Outcome, JudgeError> {
        self.check_emulator(options.target.name)?;
        let run =
            |variables: &[(&str, &str)]| self.run_once(program, reference, variables).map(read);
        let mut outcome = run(&[])?;
        if self.emulator.is_some() {
            outcome = emulator::second_opinion(outcome, &reference.outcome, run)?;
        }
        if let Some(fault) = program.doubt.filter(|_| outcome != reference.outcome) {
            return Ok(Ending::NotRun(self.describe(fault)).into());
        }
        let processor = options.processor().join(",");
        // Without the extension, `lzcnt` is quietly taken for another instruction.
        let is_doubtful = self.emulator.is_none()
            && !host_extensions().contains(&"has_lzcnt")
            && outcome != reference.outcome;
        if processor.is_empty()
            || !(is_doubtful
                || matches!(&outcome.ending, Ending::Crashed(it) if it.contains("SIGILL")))
        {
            return Ok(outcome);
        }
        let reason = format!(
            "what runs {} code here lacks instructions of {processor}, so such code is only compiled",
            options.target.name
        );
        self.lacking
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .insert(reason.clone());
        Ok(Ending::NotRun(reason).into())
    }
}

fn version_of(words: &[String], directory: &std::path::Path) -> Result<String, String> {
    let compile = Some([words, &["--version".to_owned()]].concat());
    let commands = Commands {
        compile,
        directory: directory.into(),
        ..Commands::default()
    };
    let said = BuildDir::new(commands, "input", String::new(), &Limits::default())
        .and_then(|it| it.ask_only());
    let said = said.map_err(|_| "it is not installed".to_owned())?;
    Ok(said
        .lines()
        .next()
        .filter(|it| it.contains("version"))
        .map_or(words.join(" "), str::to_owned))
}
