//! The `tribunal` command.

#![forbid(unsafe_code)]

mod commands;
mod edit;
mod failure;
mod input;
mod options;
mod output;
mod pipeline;
mod report;
mod signals;
mod terminal;

use std::process::ExitCode;
use std::sync::LazyLock;

use clap::{Parser, Subcommand};
use tribunal_backends::Cranelift;

use failure::{Answer, Failure};
use options::Global;

/// It asks for huge pages, without which a huge function's compilation is slowed by page faults.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

static VERSION: LazyLock<String> = LazyLock::new(|| {
    format!(
        "{} (Cranelift {})",
        env!("CARGO_PKG_VERSION"),
        Cranelift::VERSION
    )
});

const OVERVIEW: &str = "\
Languages: simple (.lk), rue (.rue), reaver (.rv), zirco (.zr), holymer (.hlm),
           ir (.tir), clif (.clif), llvm (.ll), c (.c)
Backends:  interp, cranelift, x64, clif-interp, gcc, clang, tcc, llvm, and any in tribunal.toml

Examples:
  tribunal run primes.rv               Compile a program and run it
  tribunal diff primes.rv              Put it before every judge
  tribunal test                        Run the built-in suite
  tribunal test --backend my-rue       Run it on a compiler from tribunal.toml
  tribunal fuzz --time 1m              Look for miscompiles
  tribunal sweep --backend cranelift   Try each of Cranelift's operations at each type
  tribunal recheck campaign-1          See which findings still fail

Exit status: 0 all is well; 1 a rejected program, a failed case or a finding;
2 wrong usage, nothing to judge or reduce, or a failure of Tribunal's own.";

/// Runs one program before three independent judges, and reports when they disagree.
#[derive(Parser)]
#[command(name = "tribunal", version = VERSION.as_str(), after_help = OVERVIEW, max_term_width = 100)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    global: Global,
}

#[derive(Subcommand)]
enum Command {
    Run(commands::Run),
    Build(commands::Build),
    Check(commands::Check),
    Diff(commands::Diff),
    Test(commands::Test),
    Gen(commands::Gen),
    Fuzz(commands::Fuzz),
    Sweep(commands::Sweep),
    Recheck(commands::Recheck),
    Reduce(commands::Reduce),
    Merge(commands::Merge),
    Report(commands::Report),
    Runtime(commands::Runtime),
    Completions(commands::Completions),
}

impl Command {
    fn execute(self, global: &Global) -> Result<Answer, Failure> {
        match self {
            Self::Run(command) => command.execute(global),
            Self::Build(command) => command.execute(global),
            Self::Check(command) => command.execute(),
            Self::Diff(command) => command.execute(global),
            Self::Test(command) => command.execute(global),
            Self::Gen(command) => command.execute(),
            Self::Fuzz(command) => command.execute(global),
            Self::Sweep(command) => command.execute(global),
            Self::Recheck(command) => command.execute(global),
            Self::Reduce(command) => command.execute(global),
            Self::Merge(command) => command.execute(),
            Self::Report(command) => command.execute(global),
            Self::Runtime(command) => command.execute(global),
            Self::Completions(command) => command.execute(),
        }
    }
}

fn main() -> ExitCode {
    let Cli { command, global } = Cli::parse();
    // `run` passes on its program's status, so its own failures need one that programs rarely use.
    let is_run = matches!(command, Command::Run(_));
    tribunal_conformance::compilers::watch_setup(|step| terminal::note(step));
    let answer = (global.apply())
        .and_then(|()| signals::watch())
        .and_then(|()| command.execute(&global));
    match answer {
        Ok(answer) => answer.into(),
        Err(failure) => {
            let status = failure.report();
            ExitCode::from(if is_run { 125 } else { status })
        }
    }
}
