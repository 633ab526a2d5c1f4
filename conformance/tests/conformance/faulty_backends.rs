//! Built-in backends that are wrong on purpose, each reported as what it is.

use std::hint::black_box;
use std::time::Duration;
use std::{fs, process, thread};

use tribunal_backends::{Backend, CompileError};
use tribunal_conformance::{
    Config, Ending, Expectation, ExpectedEnding, Fault, Judge, Limits, OddOneOut, Optimisation,
    Standing, Trial, Verdict,
};
use tribunal_frontend::{Language, Program, compile};
use tribunal_ir::Module;

const RIGHT: &str = "int main() { rp(1); return 7; }";

fn reaver(text: &str) -> Program {
    Program::new(Language::Reaver, "test.rv", text)
}

fn ir(body: &str) -> Module {
    tribunal_ir::parse(&format!("fn @main() -> i64 {{\n{body}\n}}")).unwrap()
}

fn judge(name: &str) -> Judge {
    Config::default().judge(name).unwrap()
}

/// A judge that runs `module` whatever it is given.
fn substituting(base: Judge, module: Module) -> Judge {
    base.transformed("faulty", move |given| *given = module.clone())
}

fn miscompiling(text: &str) -> Judge {
    substituting(judge("x64"), compile(&reaver(text)).unwrap())
}

fn compiling(compile: fn() -> Result<Vec<u8>, CompileError>) -> Judge {
    struct Broken(fn() -> Result<Vec<u8>, CompileError>);
    impl Backend for Broken {
        fn compile(&self, _: &Module) -> Result<Vec<u8>, CompileError> {
            self.0()
        }
    }
    Judge::native("faulty", Box::new(Broken(compile)))
}

fn hear(judges: &[Judge]) -> Verdict {
    let mut limits = Limits::default().with_patience(Duration::from_millis(20));
    limits.compile_timeout = Duration::from_millis(300);
    Trial::new(reaver(RIGHT), limits)
        .unwrap()
        .hear(judges)
        .unwrap()
}

/// Checks that `faulty` alone is convicted, with a sound judge heard after it, and gives its ending.
#[track_caller]
fn check(faulty: Judge, fault: Fault) -> String {
    let verdict = hear(&[faulty, judge("cranelift")]);
    let faults: Vec<_> = verdict.testimonies.iter().map(|t| t.fault()).collect();
    assert_eq!(faults, [None, Some(fault), None], "{verdict:?}");
    assert_eq!(
        verdict.odd_one_out(),
        Some(OddOneOut::Backend("faulty".into()))
    );
    verdict.testimonies[1].outcome.ending.to_string()
}

#[test]
fn wrong_code() {
    use Fault::*;
    let programs = [
        ("int main() { rp(1); return 7 + 4294967296; }", WrongResult),
        ("int main() { rp(2); return 7; }", WrongOutput),
        ("int main() { rp(1); return 7 / 0; }", WrongTrap),
        ("int main() { while (1) { } }", Hang),
        ("int main() { while (1) { rp(1); } }", EndlessOutput),
    ];
    for (text, fault) in programs {
        check(miscompiling(text), fault);
    }
}

#[test]
fn an_overflow_where_the_reference_was_shallow() {
    let overflow = ir("call stack_overflow()\ntrap unreachable");
    check(substituting(judge("x64"), overflow), Fault::StackOverflow);
}

#[test]
fn an_overflow_where_the_reference_was_deep_is_inconclusive() {
    let deep = "int down(int n) { if (n == 0) { return 0; } return 1 + down(n - 1); }
                int main() { return down(1000000); }";
    let overflow = substituting(judge("x64"), ir("call stack_overflow()\ntrap unreachable"));
    let verdict = Trial::new(reaver(deep), Limits::default())
        .unwrap()
        .hear(&[overflow]);
    assert_eq!(verdict.unwrap().standing(), Standing::Inconclusive);
}

#[test]
fn a_wild_access() {
    let wild = || ir("p: i64 = const 8\nx: i64 = load p\nreturn x");
    let ending = check(substituting(judge("x64"), wild()), Fault::Crash);
    assert_eq!(ending, "crashed: SIGSEGV");
    check(substituting(judge("interp"), wild()), Fault::BadAccess);
}

#[test]
fn an_endless_loop_in_the_interpreter() {
    let endless = ir("jump again\nagain:\njump again");
    check(substituting(judge("interp"), endless), Fault::Hang);
}

#[test]
fn a_compiler_that_fails() {
    let ending = check(compiling(|| panic!("no registers")), Fault::CompilerCrash);
    assert!(ending.contains("faulty_backends.rs") && ending.ends_with("no registers"));
    check(
        compiling(|| Err(CompileError::new("no"))),
        Fault::RejectsValid,
    );
    check(compiling(|| Ok(b"not ELF".into())), Fault::CompilerCrash);
    let panicking = judge("x64").transformed("faulty", |_| panic!("in a pass"));
    check(panicking, Fault::CompilerCrash);
}

#[test]
fn a_compiler_that_waits_for_ever() {
    let deadlocked = || loop {
        thread::park();
    };
    check(compiling(deadlocked), Fault::CompilerHang);
}

#[test]
fn a_compiler_that_spins_is_killed() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("pid");
    let spinning = judge("x64").transformed("faulty", move |_| {
        fs::write(&path, process::id().to_string()).unwrap();
        loop {
            black_box(());
        }
    });
    check(spinning, Fault::CompilerHang);
    let pid = fs::read_to_string(folder.path().join("pid")).unwrap();
    assert!(!fs::exists(format!("/proc/{pid}")).unwrap());
}

#[test]
fn a_compiler_that_dies() {
    fn recurse(depth: u64) -> u64 {
        match black_box(true) {
            true => black_box(recurse(depth + 1)) + 1,
            false => depth,
        }
    }
    let cause = |compile| check(compiling(compile), Fault::CompilerCrash);
    assert!(cause(|| Ok(vec![recurse(0) as u8])).ends_with("crashed: stack overflow"));
    assert!(cause(|| process::abort()).ends_with("crashed: SIGABRT"));
    assert!(cause(|| process::exit(3)).ends_with("crashed: it exited"));
    assert!(cause(|| Ok(vec![0; 1 << 60])).contains("memory allocation"));
}

#[test]
fn trials_that_share_their_work_have_the_verdicts_that_they_have_alone() {
    /// Right but for the modules of two and of three functions.
    struct Choosy;
    impl Backend for Choosy {
        fn compile(&self, module: &Module) -> Result<Vec<u8>, CompileError> {
            let x64 = tribunal_backends::backend("x64").unwrap();
            match module.functions.len() {
                2 => process::abort(),
                3 => x64.compile(&compile(&reaver(RIGHT)).unwrap()),
                _ => x64.compile(module),
            }
        }
    }
    let judges = [
        judge("cranelift"),
        Judge::native("faulty", Box::new(Choosy)),
        judge("x64").optimised(Optimisation::Full),
    ];
    let trial = |n: usize| {
        let others = String::from_iter((0..n % 4).map(|it| format!("int f{it}() {{ return 0; }}")));
        let text = format!("{others} int main() {{ rp({n}); return 7 / {}; }}", n % 5);
        Trial::new(reaver(&text), Limits::default()).unwrap()
    };
    let heard = |mut trial: Trial| {
        let testimonies = trial.hear(&judges).unwrap().testimonies.into_iter();
        Vec::from_iter(testimonies.map(|it| (it.fault(), it.outcome)))
    };
    let mut trials = Vec::from_iter((0..8).map(trial));
    let mut batch = Vec::from_iter(trials.iter_mut().map(|it| (it, &judges[..])));
    Trial::work_ahead(&mut batch).unwrap();
    let together = Vec::from_iter(trials.into_iter().map(heard));
    assert_eq!(together, Vec::from_iter((0..8).map(trial).map(heard)));
    let faults = together.iter().flatten().filter(|it| it.0.is_some());
    assert_eq!(faults.count(), 4);
}

#[test]
fn the_odd_one_out() {
    let wrong = compile(&reaver("int main() { rp(1); return 8; }")).unwrap();
    let wrong = |name| {
        let module = wrong.clone();
        judge(name).transformed(name, move |given| *given = module.clone())
    };
    let odd = |judges: &[Judge]| hear(judges).odd_one_out();
    let backend = |name: &str| Some(OddOneOut::Backend(name.into()));

    assert_eq!(odd(&[judge("x64"), judge("cranelift")]), None);
    assert_eq!(odd(&[wrong("x64"), wrong("cranelift")]), backend("interp"));
    assert_eq!(
        odd(&[wrong("x64"), miscompiling("int main() { return 9; }")]),
        None
    );
    let optimised = |judge: Judge| judge.optimised(Optimisation::Full);
    let (x64, cranelift) = (optimised(wrong("x64")), optimised(wrong("cranelift")));
    assert_eq!(
        odd(&[judge("x64"), x64.clone(), cranelift]),
        Some(OddOneOut::Optimiser)
    );
    assert_eq!(odd(&[x64, optimised(judge("cranelift"))]), backend("x64"));

    let trial = Trial::new(reaver(RIGHT), Limits::default()).unwrap();
    let mut trial = trial.expecting(Expectation::new(ExpectedEnding::Result(8), None));
    let verdict = trial.hear(&[judge("x64")]).unwrap();
    assert_eq!(verdict.odd_one_out(), Some(OddOneOut::Frontend));
}

#[test]
fn a_program_that_should_finish_and_that_nobody_finishes_is_the_frontends_fault() {
    let endless = reaver("int main() { while (1) { } }");
    let limits = Limits::default().with_fuel(1000);
    let trial = Trial::new(endless, limits.with_patience(Duration::from_millis(5))).unwrap();
    let mut trial = trial.expecting(Expectation::new(ExpectedEnding::Result(0), None));
    let verdict = trial.hear(&[judge("x64")]).unwrap();
    assert_eq!(verdict.standing(), Standing::Dissents(Fault::Hang));
    assert_eq!(verdict.odd_one_out(), Some(OddOneOut::Frontend));
}

#[test]
fn what_an_expectation_leaves_open_is_still_compared() {
    let trial = Trial::new(reaver(RIGHT), Limits::default()).unwrap();
    let mut trial = trial.expecting(Expectation::new(ExpectedEnding::Exit(7), None));
    for text in [
        "int main() { return 7; }",
        "int main() { rp(1); return 263; }",
    ] {
        let verdict = trial.hear(&[miscompiling(text)]).unwrap();
        assert_eq!(verdict.dissenters().count(), 1, "{text}");
    }
}

#[test]
fn a_program_that_relies_on_the_unspecified_convicts_nobody() {
    let address = "slot s, 8\np: i64 = addr s\nreturn p";
    let uninitialised = "slot s, 8\np: i64 = addr s\nx: i64 = load p\nreturn x";
    for body in [address, uninitialised] {
        let verdict = Trial::new(ir(body), Limits::default())
            .unwrap()
            .hear(&[judge("x64")])
            .unwrap();
        assert!(verdict.is_unspecified);
        assert_eq!(verdict.standing(), Standing::Inconclusive);
    }
}

#[test]
fn judges_that_outrun_the_reference_are_compared_with_each_other() {
    let mut trial = Trial::new(
        reaver("int main() { int n = 0; while (n < 99) { n = n + 1; } return n; }"),
        Limits::default().with_fuel(5),
    )
    .unwrap();
    assert!(matches!(trial.reference().ending, Ending::Exhausted(_)));
    let verdict = trial.hear(&[judge("x64"), judge("cranelift")]).unwrap();
    assert_eq!(verdict.standing(), Standing::Inconclusive);
    let verdict = trial
        .hear(&[judge("x64"), miscompiling("int main() { return 1; }")])
        .unwrap();
    assert_eq!(verdict.standing(), Standing::Dissents(Fault::WrongResult));
}
