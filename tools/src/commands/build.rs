//! `tribunal build`.

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::{Args, ValueEnum, ValueHint};
use serde_json::json;
use tribunal_backends::{c, llvm};
use tribunal_conformance::compilers::Purpose;
use tribunal_frontend::{Language, Program};

use crate::input::{Input, files_of};
use crate::options::{self, Format, Global, Level, parse_duration};
use crate::output::{self, Content, is_standard_stream};
use crate::pipeline::{Pipeline, refusal};
use crate::report::{self, Table};
use crate::{Answer, Failure, terminal};

/// Compile a program to an executable, or show a stage on the way
#[derive(Args)]
#[command(after_help = "\
Examples:
  tribunal build primes.rv                         Write the executable ./primes
  tribunal build primes.rv --emit ir -O0           Print the IR as it is lowered
  tribunal build primes.rv --emit asm --backend x64
  tribunal build primes.rv --emit c -o primes.c")]
pub(crate) struct Build {
    #[command(flatten)]
    input: Input,
    /// cranelift, x64, gcc, clang, llvm, or a name from the config file; options follow a colon
    #[arg(long, value_name = "B", default_value = "cranelift")]
    backend: String,
    /// Where to write; `-` is standard output [default: the program's name for `exe` and `obj`,
    /// and otherwise standard output]
    #[arg(short, long, value_name = "OUT", value_hint = ValueHint::FilePath)]
    output: Option<PathBuf>,
    /// What to write
    #[arg(long, value_name = "KIND", value_enum, default_value_t = Emit::Exe)]
    emit: Emit,
    #[command(flatten)]
    level: Level,
    /// Print the time of each stage to standard error
    #[arg(long)]
    timings: bool,
    /// The processor time for an external compiler [default: 30s]
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    timeout: Option<Duration>,
    /// `json` prints the errors, the output's path and the timings as one object
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Emit {
    Exe,
    Obj,
    Ir,
    Clif,
    Llvm,
    Asm,
    C,
}

impl Emit {
    fn content(self) -> Content {
        match self {
            Self::Exe => Content::Executable,
            Self::Obj => Content::Object,
            Self::Ir | Self::Clif | Self::Llvm | Self::Asm | Self::C => Content::Text,
        }
    }
}

impl Build {
    pub(crate) fn execute(self, global: &Global) -> Result<Answer, Failure> {
        let destination = self.destination();
        if self.format == Format::Json && is_standard_stream(&destination) {
            return Err(Failure::new(
                "`--format json` takes standard output; add `-o FILE`",
            ));
        }
        let mut pipeline = Pipeline::new(self.level.chosen());
        let built = self.build(&destination, global, &mut pipeline);
        if self.format == Format::Json {
            return print_json(built, &destination, &pipeline);
        }
        built?;
        if self.timings {
            terminal::eprint(&timings(&pipeline));
        }
        Ok(Answer::Success)
    }

    fn destination(&self) -> PathBuf {
        let stem = self.input.file.file_stem().filter(|&stem| stem != "-");
        let named = |stem| Path::new(stem).to_owned();
        self.output
            .clone()
            .unwrap_or_else(|| match self.emit.content() {
                Content::Executable => stem.map_or("a.out".into(), named),
                Content::Object => stem.map_or("a".into(), named).with_added_extension("o"),
                Content::Text => "-".into(),
            })
    }

    fn build(
        &self,
        destination: &Path,
        global: &Global,
        pipeline: &mut Pipeline,
    ) -> Result<(), Failure> {
        let program = pipeline.stage("read", || self.input.read())?;
        // Finding the modules means parsing, and only a file of the language can be one.
        let may_be_module = Language::from_path(destination).is_some();
        let inputs = files_of(&program).take(if may_be_module { usize::MAX } else { 1 });
        global.check_destination(destination, inputs)?;
        let bytes = self.produce(&program, global, pipeline)?;
        pipeline.stage("write", || {
            output::write(destination, &bytes, self.emit.content())
        })
    }

    fn produce(
        &self,
        program: &Program,
        global: &Global,
        pipeline: &mut Pipeline,
    ) -> Result<Vec<u8>, Failure> {
        // The IR and the C can be had for a backend that this host cannot run.
        let judge = || global.judge(&self.backend, Purpose::Ship);
        let named = (self.backend != "cranelift").then(judge).transpose()?;
        Ok(match self.emit {
            Emit::Ir => {
                let module = pipeline.module(program)?;
                pipeline.stage("print", || module.to_string()).into()
            }
            Emit::C => {
                let module = pipeline.module(program)?;
                let print = || match named.and_then(|it| it.compiler().print(&module)) {
                    Some(("c", text)) => text,
                    _ => c::emit(&module, &c::Style::default(), c::Runtime::Included),
                };
                pipeline.stage("print", print).into()
            }
            Emit::Clif | Emit::Llvm
                if matches!(
                    (self.emit, program.language),
                    (Emit::Clif, Language::Clif) | (Emit::Llvm, Language::Llvm)
                ) =>
            {
                let file = pipeline.foreign(program)?;
                pipeline.stage("print", || file.program().text).into()
            }
            Emit::Llvm => {
                let module = pipeline.module(program)?;
                let print = || match named.and_then(|it| it.compiler().print(&module)) {
                    Some(("ll", text)) => text,
                    _ => llvm::emit(&module, llvm::Style::default()),
                };
                pipeline.stage("print", print).into()
            }
            Emit::Clif => {
                let (judge, module) = (judge()?, pipeline.module(program)?);
                match pipeline.stage("print", || judge.compiler().print(&module)) {
                    Some(("clif", text)) => text.into(),
                    _ => {
                        return Err(Failure::new(
                            "CLIF is Cranelift's own IR; use `--backend cranelift`",
                        ));
                    }
                }
            }
            Emit::Obj => pipeline.object(program, &judge()?)?,
            Emit::Asm => {
                let object = pipeline.object(program, &judge()?)?;
                pipeline
                    .stage("print", || tribunal_backends::disassemble(&object))?
                    .into()
            }
            Emit::Exe => match judge()? {
                judge if judge.is_costly() => {
                    let artifact =
                        pipeline.artifact(program, &judge, options::limits(self.timeout))?;
                    artifact
                        .bytes()?
                        .map_err(|ending| refusal(&judge, &ending))?
                }
                judge => pipeline.executable(program, &judge)?,
            },
        })
    }
}

fn timings(pipeline: &Pipeline) -> String {
    let total = pipeline.timings.iter().map(|&(_, time)| time).sum();
    let mut table = Table::figures();
    for (stage, time) in pipeline.timings.iter().chain(&[("total", total)]) {
        table.row([
            stage.to_string(),
            format!("{:.2} ms", time.as_secs_f64() * 1e3),
        ]);
    }
    table.to_string()
}

fn print_json(
    built: Result<(), Failure>,
    destination: &Path,
    pipeline: &Pipeline,
) -> Result<Answer, Failure> {
    let errors = match built {
        Ok(()) => None,
        Err(Failure::Invalid(errors)) => Some(errors),
        Err(failure) => return Err(failure),
    };
    let timings = pipeline.timings.iter();
    let timings =
        timings.map(|(stage, time)| json!({ "stage": stage, "seconds": time.as_secs_f64() }));
    terminal::print_json(&json!({
        "output": errors.is_none().then(|| destination.to_string_lossy()),
        "diagnostics": errors.iter().flatten().map(report::json::diagnostic).collect::<Vec<_>>(),
        "timings": timings.collect::<Vec<_>>(),
    }))?;
    Ok(Answer::fault_if(errors.is_some()))
}
