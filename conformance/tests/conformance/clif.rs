//! CLIF: what the suite covers, what is skipped, and the second opinion.

use std::collections::HashSet;

use cranelift_codegen::ir::{Endianness, Function, Opcode};
use tribunal_conformance::{
    Case, Config, Ending, Expectation, ExpectedEnding, Limits, Selection, Status, Trial, Verdict,
    built_in_cases, run_cases,
};
use tribunal_frontend::clif::TestFile;
use tribunal_frontend::{Language, Program};

fn suite() -> Vec<Case> {
    let selection = Selection {
        languages: vec![Language::Clif],
        ..Default::default()
    };
    selection.apply(built_in_cases())
}

fn opcodes(function: &Function) -> impl Iterator<Item = Opcode> {
    let blocks = function.layout.blocks();
    let insts = blocks.flat_map(|block| function.layout.block_insts(block));
    insts.map(|inst| function.dfg.insts[inst].opcode())
}

fn hear(text: &str, backend: &str) -> Verdict {
    let judge = Config::default().judge(backend).unwrap();
    let trial = Trial::new(
        Program::new(Language::Clif, "test.clif", text),
        Limits::default(),
    );
    let no_check_fails = Expectation::new(ExpectedEnding::Result(0), None);
    trial
        .unwrap()
        .expecting(no_check_fails)
        .hear(&[judge])
        .unwrap()
}

#[test]
fn every_opcode_has_a_lowering_and_a_case_or_is_named_in_the_manual() {
    let manual = include_str!("../../../docs/languages/clif.md");
    let (_, left_out) = manual.split_once("## Not covered").unwrap();
    let mut covered = HashSet::new();
    for file in suite()
        .iter()
        .filter_map(|it| TestFile::parse(&it.program).ok())
    {
        file.lower(Endianness::Little).unwrap();
        covered.extend(file.functions.iter().flat_map(opcodes));
    }
    for opcode in Opcode::all() {
        let is_named = left_out.contains(&format!("`{opcode}`"));
        assert_ne!(covered.contains(opcode), is_named, "{opcode}");
    }
    assert!(covered.len() * 10 >= Opcode::all().len() * 9);
}

#[test]
fn cranelifts_interpreter_agrees_with_the_suite() {
    let (cases, judge) = (suite(), Config::default().judge("clif-interp").unwrap());
    let results = run_cases(&cases, &[judge], Limits::default(), |_| {}).unwrap();
    let mut passed = 0;
    for result in &results {
        match result.status() {
            Status::Passed => passed += 1,
            status => assert!(!status.is_failure(), "{}", result.case.id),
        }
    }
    assert!(passed * 4 >= results.len() * 3, "only {passed} ran");
}

#[test]
fn what_is_not_covered_is_skipped_by_its_name() {
    let uses = [
        ("`debugtrap`", "", "debugtrap"),
        (
            "`symbol_value`",
            "gv0 = symbol %x",
            "v1 = symbol_value.i64 gv0",
        ),
        (
            "`tls_value`",
            "gv0 = symbol tls %x",
            "v1 = tls_value.i64 gv0",
        ),
        ("`stack_switch`", "", "v1 = stack_switch v0, v0, v0"),
        (
            "`vmctx`",
            "sig0 = (i64 vmctx)",
            "call_indirect sig0, v0(v0)",
        ),
        ("`%elsewhere`", "fn0 = %elsewhere()", "call fn0()"),
        ("`i64x4`", "", "v1 = splat.i64x4 v0"),
        (
            "32-bit address",
            "ss0 = explicit_slot 4",
            "v1 = stack_addr.i32 ss0",
        ),
        (
            "dynamic vectors",
            "gv0 = dyn_scale_target_const.i64x2\ndt0 = i64x2*gv0",
            "v1 = splat.dt0 v0",
        ),
        (
            "`try_call_indirect`",
            "sig0 = () tail",
            "try_call_indirect v0(), sig0, block1, []\nblock1:",
        ),
    ];
    for (name, declaration, instruction) in uses {
        let text = format!(
            "test interpret\nfunction %f(i64) -> i64 {{\n{declaration}\nblock0(v0: i64):\n\
             {instruction}\nreturn v0\n}}\n; run: %f(1) == 1"
        );
        for testimony in hear(&text, "x64").testimonies {
            let ending = testimony.outcome.ending;
            let is_named = matches!(&ending, Ending::Unsupported(why) if why.contains(name));
            assert!(is_named, "{name}: {ending}");
        }
    }
}

#[test]
fn what_is_left_open_convicts_nobody() {
    let bodies = [
        "v1 = f64const 0.0\nv2 = fdiv v1, v1\nv9 = bitcast.i64 v2",
        "v9 = stack_addr.i64 ss0",
        "v1 = stack_addr.i64 ss0\nv9 = load.i64 v1",
        "v1 = stack_addr.i64 ss0\nstore v0, v1+8\nv9 = load.i64 v1+8",
        "v1 = stack_addr.i64 ss0\nstore v0, v1\nv2 = iadd v1, v0\nv3 = atomic_load.i16 v2\nv9 = uextend.i64 v3",
        "v9 = get_pinned_reg.i64",
        "v1 = get_stack_pointer.i64\nv2 = get_frame_pointer.i64\nv9 = isub v2, v1",
    ];
    for body in bodies {
        let text = format!(
            "set enable_pinned_reg preserve_frame_pointers\nfunction %f(i64) -> i64 {{\n\
             ss0 = explicit_slot 8\nblock0(v0: i64):\n{body}\nreturn v9\n}}\n; run: %f(1) == 12345"
        );
        let verdict = hear(&text, "cranelift");
        assert!(verdict.is_unspecified, "{body}");
        assert!(verdict.testimonies.iter().all(|it| it.fault().is_none()));
    }
}

#[test]
fn cranelift_is_heard_once_for_each_of_its_target_lines() {
    let function = "function %f() -> i8 {\nblock0:\nv0 = iconst.i8 1\nreturn v0\n}\n; run";
    let flags = |header: &str| -> Vec<_> {
        let testimonies = hear(&format!("{header}\n{function}"), "cranelift").testimonies;
        let heard = (testimonies.into_iter().skip(1)).filter(|it| !it.outcome.ending.is_skipped());
        heard.map(|it| it.variant.join(" ")).collect()
    };
    assert_eq!(flags("test run"), [""]);
    assert_eq!(flags("test run\ntarget aarch64\ntarget pulley64"), [""; 0]);
    assert_eq!(flags("test interpret\ntarget x86_64"), [""; 0]);
    assert_eq!(
        flags("test run\ntarget x86_64\ntarget s390x\ntarget x86_64 has_sse3"),
        ["", "has_sse3"]
    );
}
