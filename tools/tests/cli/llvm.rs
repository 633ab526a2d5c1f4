//! LLVM IR as a language, and LLVM as a judge.

use crate::sandbox::{Sandbox, has};

/// The newest that Debian has beside its default, which is too old.
const CLANG: &str = "clang-22";

fn main_with(body: &str) -> String {
    format!(
        "@g = global i32 1\ndefine i32 @main() {{\n{}\n}}",
        body.replace("; ", "\n")
    )
}

/// The backend `llvm:path=./clang`, which first does `edit` to its input if that is not the runtime.
fn with_faulty_clang(edit: &str) -> Sandbox {
    let script = format!(
        "#!/bin/sh\nfor f; do case $f in *.ll) grep -q 'module asm' \"$f\" || {{ {edit}; }};; esac; done\nexec {CLANG} \"$@\""
    );
    let sandbox = Sandbox::new(&[("clang", &script)]);
    sandbox.sh("chmod +x clang");
    sandbox
}

#[test]
fn undefined_behaviour_convicts_nobody() {
    let cases = [
        (
            "%x = sdiv i32 -2147483648, -1; ret i32 %x",
            "division overflows",
        ),
        (
            "%p = getelementptr i32, ptr @g, i64 1; %x = load i32, ptr %p; ret i32 %x",
            "outside any live object",
        ),
        ("%x = load i32, ptr @g, align 8; ret i32 %x", "less aligned"),
        (
            "br i1 poison, label %a, label %a; a:; ret i32 0",
            "branches on",
        ),
        (
            "%x = shl i32 1, 32; ret i32 %x",
            "returns a value that is poison",
        ),
        (
            "%x = call i32 @main(i32 1); ret i32 %x",
            "no function of that type",
        ),
        ("unreachable", "reaches `unreachable`"),
    ];
    for (body, reason) in cases {
        let sandbox = Sandbox::new(&[("a.ll", &main_with(body))]);
        sandbox
            .run("run a.ll --backend interp -O0")
            .check(134, &[reason]);
        sandbox.run("diff a.ll").check(2, &["inconclusive"]);
    }
}

#[test]
fn what_is_not_covered_is_skipped_by_name() {
    let cases = [
        (
            "%x = atomicrmw add ptr @g, i32 1 seq_cst; ret i32 0",
            "`atomicrmw`",
        ),
        ("%x = fadd fast float 1.0, 1.0; ret i32 0", "`fast`"),
        ("%x = add i300 1, 1; ret i32 0", "more than 256 bits"),
        (
            "%x = call i32 @atoi(ptr @g); ret i32 0",
            "`@atoi`, which is only declared",
        ),
        (
            "%x = alloca { i8, i128 }; ret i32 0",
            "depends on the target",
        ),
        (
            &format!(
                "%x = alloca {}i8{}; ret i32 0",
                "[1 x ".repeat(9999),
                "]".repeat(9999)
            ),
            "levels of nesting",
        ),
    ];
    for (body, name) in cases {
        Sandbox::new(&[("a.ll", &main_with(body))])
            .run("diff a.ll")
            .check(2, &[name]);
    }
}

#[test]
fn memory_has_the_byte_order_of_the_triple() {
    let program = main_with("%byte = load i8, ptr @g; %x = zext i8 %byte to i32; ret i32 %x");
    for (target, status) in [("x86_64", 1), ("s390x", 0)] {
        let sandbox = Sandbox::new(&[(
            "a.ll",
            &format!("target triple = \"{target}-linux-gnu\"\n{program}"),
        )]);
        sandbox.run("run a.ll").check(status, &[]);
    }
}

#[test]
fn the_built_in_judges_agree_on_the_lowering() {
    let summary = Sandbox::new(&[])
        .run("fuzz --lang llvm --count 6 --size 20 --format json")
        .check(0, &[])
        .json();
    assert_eq!(summary["inconclusive"], 0);
}

#[test]
fn a_program_runs_on_every_target() {
    if !has(CLANG) || !has("qemu-loongarch64") {
        return;
    }
    let program =
        "fn f(n) { if n { g(n - 1) } else { 40 } } fn g(n) { f(n) } fn main() { f(1000) + 5 / 2 }";
    let order = main_with("%byte = load i8, ptr @g; %x = zext i8 %byte to i32; ret i32 %x");
    let sandbox = Sandbox::new(&[("p.rue", program), ("a.ll", &order)]);
    let ran = sandbox
        .run("diff p.rue -O1 --backend llvm:target=all,unguarded")
        .check(0, &["the judges agree"]);
    assert_eq!(ran.stdout.matches("returned 42").count(), 7, "{ran:?}");
    sandbox
        .run("run a.ll --backend llvm:target=s390x")
        .check(0, &[]);
    sandbox
        .run("run a.ll --backend llvm:target=ppc64le")
        .check(1, &[]);
    sandbox
        .run("run a.ll --backend llvm:nope")
        .check(125, &["unknown option"]);
}

#[test]
fn a_miscompile_is_found_reduced_and_reported_in_a_file_that_stands_alone() {
    if !has(CLANG) {
        return;
    }
    let sandbox = with_faulty_clang("sed -i 's/llvm.umin/llvm.umax/' \"$f\"");
    let sweep =
        "sweep --backend llvm:path=./clang,-O1 --filter umin.v4i32,umax.v4i32 -o out --format json";
    let summary = sandbox.run(sweep).check(1, &[]).json();
    let cells = summary["table"]
        .as_object()
        .unwrap()
        .values()
        .next()
        .unwrap();
    assert_eq!(
        [&cells["umin"]["v4i32"], &cells["umax"]["v4i32"]],
        ["finding", "right"]
    );
    let folder = summary["findings"][0]["folder"].as_str().unwrap();
    let report = sandbox.read(&format!("{folder}/report.ll"));
    assert!(
        report.lines().count() <= 15 && report.contains("| llc "),
        "{report}"
    );
    for (compiler, status) in [(CLANG, 0), ("./clang", 1)] {
        sandbox
            .sh(&format!(
                "cp {folder}/report.ll r.ll && {compiler} -w r.ll -o r && ./r"
            ))
            .check(status, &[]);
    }
}

#[test]
fn a_crash_hides_no_other_function() {
    if !has(CLANG) {
        return;
    }
    let crash = "grep -q ctpop \"$f\" && { echo \"1. Running pass 'ISel' on function '@a'\" >&2; kill -SEGV $$; }";
    let sandbox = with_faulty_clang(&format!("{crash}; sed -i 's/ xor / or /' \"$f\""));
    let program = "define i8 @a(i8 %x) {\n%r = call i8 @llvm.ctpop.i8(i8 %x)\nret i8 %r\n}
        define i8 @b(i8 %x) {\n%r = xor i8 %x, 3\nret i8 %r\n}\n; run: @a(i8 1)\n; run: @b(i8 1)";
    sandbox.write("a.ll", program);
    sandbox
        .run("reduce a.ll --backend llvm:path=./clang -o r.ll")
        .check(0, &[]);
    assert!(
        sandbox.read("r.ll").contains("SIGSEGV in ISel") && !sandbox.read("r.ll").contains("xor")
    );
}

#[test]
fn an_error_that_names_no_function_is_traced_by_the_list_of_passes() {
    if !has(CLANG) {
        return;
    }
    let log =
        "case \"$*\" in *bisect-limit*) echo 'BISECT: running pass (1) X on function (f6)';; esac";
    let error = "echo 'fatal error: error in backend: no way' >&2; exit 70";
    let sandbox = with_faulty_clang(&format!(
        "grep -c '^define.*@f' \"$f\" >> sizes; grep -q ctpop \"$f\" && {{ {log}; {error}; }}"
    ));
    let function = |index| {
        let code = if index == 7 {
            "call i8 @llvm.ctpop.i8(i8 %x)"
        } else {
            "add i8 %x, 1"
        };
        format!(
            "define i8 @f{index}(i8 %x) {{\n%r = {code}\nret i8 %r\n}}\n; run: @f{index}(i8 1)\n"
        )
    };
    sandbox.write("a.ll", String::from_iter((0..64).map(function)));
    sandbox
        .run("reduce a.ll --backend llvm:path=./clang -o r.ll")
        .check(0, &[]);
    assert!(sandbox.read("r.ll").contains("ctpop"));
    let sizes = sandbox.read("sizes");
    assert!(sizes.lines().all(|it| it != "32"), "it was halved: {sizes}");
}

#[test]
fn a_crash_in_passing_the_arguments_is_reported_without_the_driver() {
    if !has(CLANG) {
        return;
    }
    let sandbox = with_faulty_clang("grep -q 'trunc i8 %w0 to i3' \"$f\" && kill -SEGV $$");
    sandbox.write(
        "a.ll",
        "define i3 @f(i3 %x) {\n%r = mul i3 %x, %x\nret i3 %r\n}\n; run: @f(i3 1)",
    );
    sandbox
        .run("reduce a.ll --backend llvm:path=./clang -o r.ll")
        .check(0, &[]);
    let report = sandbox.read("r.ll");
    assert!(
        report.contains("@caller") && !report.contains("@main"),
        "{report}"
    );
}

#[test]
fn a_promise_that_the_reference_does_not_check_convicts_nobody() {
    let program = main_with(
        "%x = load i32, ptr @g; %no = icmp eq i32 %x, 5; call void @llvm.assume(i1 %no); ret i32 %x",
    );
    let sandbox = Sandbox::new(&[("a.ll", &program)]);
    if has(CLANG) {
        sandbox
            .run("diff a.ll --backend llvm")
            .check(2, &["does not check"]);
    }
}
