//! `build` and `runtime`.

use std::fs;

use crate::sandbox::{SEVEN, Sandbox};

#[test]
fn an_executable_is_named_after_its_program_and_needs_no_other_tool() {
    let sandbox = Sandbox::new(&[("src/seven.rv", SEVEN)]);
    for backend in ["cranelift", "x64"] {
        let line = format!(
            "t=$(command -v tribunal); PATH=; $t build src/seven.rv --backend {backend} && ./seven"
        );
        sandbox.sh(&line).check(7, &["1\n"]);
    }
}

#[test]
fn an_object_links_with_the_system_linker() {
    let sandbox = Sandbox::new(&[("p.rv", SEVEN)]);
    let line = "tribunal build p.rv --emit obj && tribunal runtime && \
                cc -static -nostdlib p.o runtime.o -o p && ./p";
    sandbox.sh(line).check(7, &["1\n"]);
}

#[test]
fn each_text_form_goes_to_standard_output() {
    let sandbox = Sandbox::new(&[("p.rv", SEVEN)]);
    sandbox
        .run("build p.rv --emit clif")
        .check(0, &["function ", "iconst"]);
    sandbox
        .run("build p.rv --emit asm --backend x64")
        .check(0, &["main:", "ret"]);
    sandbox
        .sh("tribunal build p.rv --emit ir | tribunal run --lang ir -")
        .check(7, &["1\n"]);
    sandbox
        .sh("tribunal build p.rv --emit c > p.c && cc p.c -o p -lm && ./p")
        .check(7, &["1\n"]);
    sandbox
        .run("build p.rv --emit clif --backend x64")
        .check(2, &["--backend cranelift"]);
    sandbox
        .run("build p.rv --backend interp")
        .check(2, &["gives no object code"]);
}

#[test]
fn the_level_and_the_passes_decide_what_is_folded() {
    let sandbox = Sandbox::new(&[("p.rue", "fn main() { 6 * 7 }")]);
    let is_folded = |options| {
        let ran = sandbox
            .run(&format!("build p.rue --emit ir {options}"))
            .check(0, &[]);
        ran.stdout.contains("const 42")
    };
    let options = ["", "-O1", "--passes constants", "-O0", "--passes dead-code"];
    assert_eq!(options.map(is_folded), [true, true, true, false, false]);
}

#[test]
fn the_output_is_the_same_for_any_jobs() {
    let function = |n| {
        format!("int f{n}(int a) {{ while (a < {n}) {{ rp(a); a = a * 3 + {n}; }} return a; }}\n")
    };
    let calls: String = (0..1500).map(|n| format!("a = f{n}(a);\n")).collect();
    let text: String = (0..1500).map(function).collect();
    let sandbox = Sandbox::new(&[(
        "p.rv",
        &format!("{text}int main() {{ int a = 1; {calls} return a; }}"),
    )]);
    let [one, four] = [1, 4].map(|jobs| {
        sandbox
            .run(&format!("build p.rv --backend x64 --jobs {jobs}"))
            .check(0, &[]);
        fs::read(sandbox.path("p")).unwrap()
    });
    assert!(one == four);
}

#[test]
fn a_large_program_gives_the_same_object_by_parts_as_from_its_whole_ir() {
    let function = |n: usize| {
        let (text, divisor, callee) = (n % 7, n % 11 + 3, n / 2);
        format!(
            "fn f{n}(int a): int {{ io::print(\"{text}\"); if (a < 1) {{ return {n}; }} \
             return f{callee}(a / {divisor}) + (a as double * {divisor}.5f) as int; }}\n"
        )
    };
    let functions = String::from_iter((0..1000).map(function));
    let zirco = format!("using \"io\";\n{functions}fn main(): int -> f999(1000);");
    let function = |n| {
        format!(
            "fn f{n}(a) {{ if a <= {n} {{ f{}(a * 3) }} else {{ a }} }}\n",
            n / 2
        )
    };
    let rue = String::from_iter((0..2000).map(function)) + "fn main(n) { f1999(n + 1) }";
    let sandbox = Sandbox::new(&[("p.zr", &zirco), ("p.rue", &rue)]);
    for file in ["p.zr", "p.rue"] {
        let build = "tribunal build -O0 --backend x64 --emit obj";
        let line = format!(
            "tribunal build {file} -O0 --emit ir > p.tir && {build} p.tir -o whole.o && \
             for jobs in 1 3; do {build} {file} -j $jobs -o parts.o && cmp whole.o parts.o || exit; done"
        );
        sandbox.sh(&line).check(0, &[]);
    }
}

#[test]
fn timings_name_each_stage() {
    let sandbox = Sandbox::new(&[("p.rv", SEVEN), ("bad.rv", "int main(")]);
    let stages = [
        "read", "frontend", "optimise", "codegen", "link", "write", "total",
    ];
    let ran = sandbox.run("build p.rv --timings").check(0, &stages);
    assert_eq!(ran.stdout, "");
    let report = sandbox.run("build p.rv --format json").check(0, &[]).json();
    assert_eq!(
        (&report["output"], &report["timings"][1]["stage"]),
        (&"p".into(), &"frontend".into())
    );
    let report = sandbox
        .run("build bad.rv --format json")
        .check(1, &[])
        .json();
    assert_eq!(report["diagnostics"][0]["line"], 1);
}
