//! What CLIF promises and leaves open, as the reference reads it.

use crate::sandbox::{Sandbox, has};

/// Every way in which a file reaches a judge on the host.
const JUDGES: &str = "--backend interp --backend x64 --backend cranelift";

fn with_file(text: &str) -> Sandbox {
    Sandbox::new(&[("a.clif", text)])
}

/// A file whose `%f` takes 1 and 5, has `v2` point to 32 bytes that begin with 1, and returns `v9`.
fn with_slot(declarations: &str, body: &str) -> String {
    format!(
        "test run
set opt_level=speed preserve_frame_pointers enable_pinned_reg
target x86_64
function %store(i64, i64) {{
block0(v0: i64, v1: i64):
    store v1, v0
    return
}}
function %frozen(i64) -> i64 {{
block0(v0: i64):
    v1 = load.i64 notrap aligned readonly can_move v0
    return v1
}}
function %widen(i8 sext) -> i64 {{
block0(v0: i8):
    v1 = sextend.i64 v0
    return v1
}}
function %f(i64, i64) -> i64 {{
    ss0 = explicit_slot 32, align = 16
    ss1 = explicit_slot 16
    {declarations}
    fn0 = %store(i64, i64)
    fn1 = %frozen(i64) -> i64
block0(v0: i64, v1: i64):
    v2 = stack_addr.i64 ss0
    store v0, v2
    {}
    return v9
}}
",
        body.replace("; ", "\n    ")
    )
}

const REGIONS: &str = "region0 = 0 \"a\"\n    region1 = 1 \"b\"";

/// No judge is blamed, and the reason is given.
#[track_caller]
fn check_open(text: &str, options: &str) {
    let ran = with_file(text).run(&format!("diff a.clif {options}"));
    assert_ne!(ran.status, 1, "{text}\n{}", ran.stdout);
    let reasons = [
        "inconclusive: the program",
        "inconclusive: undefined behaviour: ",
    ];
    assert!(
        reasons.iter().any(|it| ran.stdout.contains(it)),
        "{text}\n{ran:?}"
    );
}

#[test]
fn a_broken_promise_stops_the_reference() {
    let guarded = |flags: &str| {
        format!(
            "v3 = icmp eq v0, v1; brif v3, block1, block2(v0); block1:; v4 = iadd v2, v1; \
             v5 = load.i64 notrap can_move {flags} v4+24; jump block2(v5); block2(v9: i64):"
        )
    };
    let cases = [
        (
            "",
            "v3 = iadd v2, v0; store v1, v3; v9 = call fn1(v3)",
            "aligned",
        ),
        (
            "",
            "v9 = atomic_rmw.i64 add v2, v0; v3 = iadd v2, v0; atomic_store v0, v3",
            "aligned",
        ),
        (
            "",
            "v3 = stack_addr.i64 ss1; v4 = splat.i64x2 v0; store aligned v4, v3; v9 = iadd v0, v0",
            "aligned",
        ),
        ("", "v9 = load.i64 readonly v2", "readonly"),
        (
            "",
            "call fn0(v2, v1); v9 = load.i64 readonly v2",
            "readonly",
        ),
        ("", &guarded(""), "can_move"),
        ("", &guarded("readonly"), "can_move"),
        (
            REGIONS,
            "store region0 v1, v2; v9 = load.i64 region1 v2",
            "alias regions",
        ),
        (
            REGIONS,
            "store region0 v1, v2+4; v9 = load.i64 v2",
            "alias regions",
        ),
        (
            "sig0 = (i8 uext) -> i64\n    fn2 = %widen(i8 sext) -> i64",
            "v3 = func_addr.i64 fn2; v4 = iconst.i8 -1; v9 = call_indirect sig0, v3(v4)",
            "signature",
        ),
        (
            "fn2 = %Memcpy(i64, i64, i64) -> i64",
            "v3 = iadd v2, v0; v4 = call fn2(v3, v2, v1); v9 = load.i64 v2",
            "overlap",
        ),
    ];
    for (declarations, body, promise) in cases {
        let text = with_slot(declarations, body) + "; print: %f(1, 5)\n";
        let ran = with_file(&text).run("run a.clif --backend interp");
        ran.check(134, &["undefined: ", promise]);
        check_open(&text, JUDGES);
    }
}

#[test]
fn a_kept_promise_is_judged() {
    let cases = [
        (
            "",
            "v3 = call fn1(v2); call fn0(v2, v1); v4 = call fn1(v2); v9 = iadd v3, v4",
            6,
        ),
        ("", "v9 = load.i64 notrap aligned can_move v2", 1),
        (
            REGIONS,
            "store region1 v1, v2+8; v3 = load.i64 region0 v2; v4 = load.i64 region1 v2+8; v9 = iadd v3, v4",
            6,
        ),
        (
            "",
            "v3 = stack_addr.i64 ss1; v4 = icmp eq v2, v3; v9 = uextend.i64 v4",
            0,
        ),
    ];
    for (declarations, body, result) in cases {
        let file =
            |result| with_slot(declarations, body) + &format!("; run: %f(1, 5) == {result}\n");
        let command = format!("test a.clif {JUDGES}");
        with_file(&file(result))
            .run(&command)
            .check(0, &["passed, 0 failed"]);
        with_file(&file(result + 1))
            .run(&command)
            .check(1, &["1 failed"]);
    }
}

#[test]
fn the_layout_of_frames_is_open() {
    let pairs = [
        "v3 = get_stack_pointer.i64; v4 = stack_addr.i64 ss0",
        "v3 = stack_addr.i64 ss0+32; v4 = stack_addr.i64 ss1",
        "v3 = get_stack_pointer.i64; v4 = get_frame_pointer.i64",
        "v3 = get_pinned_reg.i64; v4 = iconst.i64 0",
    ];
    for pair in pairs {
        let body = format!("{pair}; v5 = icmp eq v3, v4; v9 = uextend.i64 v5");
        let sandbox = with_file(&(with_slot("", &body) + "; run: %f(1, 5) == 7\n"));
        let ran = sandbox.run(&format!("test a.clif {JUDGES}"));
        assert!(
            ran.status != 1 && ran.stdout.contains("1 inconclusive"),
            "{pair}: {ran:?}"
        );
    }
}

#[test]
fn the_reference_convicts_no_correct_compiler() {
    let text = include_str!("clif/return-address.clif");
    with_file(text)
        .run(&format!("test a.clif {JUDGES}"))
        .check(0, &["1 passed"]);
    check_open(include_str!("clif/aligned-callee.clif"), JUDGES);
    check_open(include_str!("clif/readonly.clif"), JUDGES);
}

#[test]
fn nans_are_open_under_the_settings_that_cranelift_really_has() {
    let text = include_str!("clif/nan-option.clif");
    let later = "target x86_64\nset enable_nan_canonicalization=false\ntarget x86_64";
    for (text, options) in [
        (text, ":enable_nan_canonicalization=false"),
        (&text.replace("target x86_64", later), ""),
    ] {
        // This processor's NaN is not the canonical one.
        let ran = with_file(text).run(&format!("diff a.clif --backend cranelift{options}"));
        assert!(
            ran.status != 1 && ran.stdout.contains("-4194304"),
            "{ran:?}"
        );
    }
    let wrong = text.replace("print: %f(0.0)", "run: %f(0.0) == 0xffc00000");
    with_file(&wrong)
        .run("test a.clif --backend cranelift")
        .check(1, &["1 failed"]);
}

#[test]
fn cranelift_is_not_judged_without_a_setting_that_an_instruction_needs() {
    if !has("qemu-aarch64") {
        return;
    }
    let text = include_str!("clif/return-address.clif").replace("x86_64", "aarch64");
    let backend = "cranelift:target=aarch64,preserve_frame_pointers=false";
    let ran = with_file(&text).run(&format!("diff a.clif --backend {backend}"));
    let is_skipped = ran.stdout.contains("needs `preserve_frame_pointers`");
    assert!(ran.status != 1 && is_skipped, "{ran:?}");
}

#[test]
fn two_nans_need_not_be_alike() {
    let text = "function %f(f32, f32) -> i8 {
block0(v0: f32, v1: f32):
    v2 = sqrt v0
    v3 = sqrt v1
    v4 = bitcast.i32 v2
    v5 = bitcast.i32 v3
    v6 = icmp eq v4, v5
    return v6
}
; run: %f(NaN:0x1, NaN:0x2) == 1
";
    let ran = with_file(text).run(&format!("test a.clif {JUDGES}"));
    assert!(ran.status != 1 && !ran.stdout.contains("FAIL"), "{ran:?}");
}

fn trapping(instruction: &str) -> String {
    format!(
        "function %f(i64, i64, f64, f64) {{
block0(v0: i64, v1: i64, v2: f64, v3: f64):
    {instruction}
    return
}}
; print: %f(0x8000000000000000, -1, NaN, 0x1.0p70)
"
    )
}

#[test]
fn every_judge_tells_the_trap_codes_apart() {
    let traps = [
        ("v9 = sdiv v0, v1", "int_ovf"),
        ("v9 = fcvt_to_sint.i32 v2", "bad_toint"),
        ("v9 = fcvt_to_uint.i64 v2", "bad_toint"),
        ("v9 = fcvt_to_sint.i64 v3", "int_ovf"),
        ("v9 = fcvt_to_uint.i32 v3", "int_ovf"),
        ("v9 = uadd_overflow_trap v0, v1, user250", "user250"),
        ("trapnz v0, heap_oob", "heap_oob"),
        ("trapnz v0, stk_ovf", "stk_ovf"),
    ];
    let mut backends = Vec::from(["interp", "x64", "cranelift", "clif-interp"].map(String::from));
    let emulated = ["aarch64", "riscv64", "s390x"].into_iter();
    let emulated = emulated.filter(|target| has(&format!("qemu-{target}")));
    backends.extend(emulated.map(|target| format!("cranelift:target={target}")));
    let cases = |wrong: Option<&str>| {
        let tables = String::from_iter(traps.map(|(instruction, code)| {
            let (source, code) = (trapping(instruction), wrong.unwrap_or(code));
            format!("[[case]]\nname = '{instruction}'\nsource = \"\"\"\n{source}\"\"\"\ntrap = '{code}'\n")
        }));
        format!("lang = 'clif'\n{tables}")
    };
    let sandbox = Sandbox::new(&[
        ("right.toml", &cases(None)),
        ("wrong.toml", &cases(Some("user9"))),
        ("older.toml", &cases(Some("unreachable"))),
    ]);
    for backend in backends {
        let test = |file| sandbox.run(&format!("test {file}.toml --backend {backend}"));
        test("right").check(0, &["8 passed"]);
        test("wrong").check(1, &["8 failed", "wrong-trap"]);
    }
    sandbox.run("test older.toml").check(0, &["8 passed"]);
}

#[test]
fn a_compiler_that_gives_the_wrong_trap_code_is_convicted() {
    if !has("cc") {
        return;
    }
    let config = "[backend.c]\ninput = 'c'\ncompile = ['sh', 'cc.sh', '{input}', '{output}']\n";
    let sandbox = with_file(&trapping("v9 = sdiv v0, v1"));
    sandbox.write("tribunal.toml", config);
    for (code, status, words) in [
        ("int_ovf", 0, "agree"),
        ("bad_toint", 1, "trapped: bad_toint"),
    ] {
        let script = format!("sed s/int_ovf/{code}/ \"$1\" | cc -x c - -o \"$2\" -lm -pthread");
        sandbox.write("cc.sh", script);
        sandbox
            .run("diff a.clif --backend c")
            .check(status, &[words]);
    }
}

#[test]
fn memory_follows_the_size_of_the_text() {
    let function = |index| {
        format!(
            "function %f{index}(i8) -> i8 {{ ss999999 = explicit_slot 1 sig999999 = () \
             fn999999 = %f0(i8) -> i8 block999999(v999999: i8): return v999999 }}\n"
        )
    };
    let text = String::from_iter((0..200).map(function)) + "; run: %f199(3) == 4\n";
    let sandbox = with_file(&text);
    let limited = |arguments| sandbox.sh(&format!("ulimit -d 1000000; tribunal {arguments}"));
    limited("check a.clif").check(0, &[]);
    limited("build a.clif --emit clif -o -").check(0, &["block999999(v999999: i8)"]);
    limited("test a.clif --backend interp --bless").check(0, &["1 blessed"]);
    assert_eq!(sandbox.read("a.clif"), text.replace("== 4", "== 3"));
    sandbox.write(
        "a.clif",
        text.replace(
            "(v999999: i8)",
            "(v999999: i8): v7 = fneg v999999 jump block5 block5",
        ),
    );
    limited("check a.clif").check(1, &["v999999"]);
}

#[test]
fn a_line_that_names_another_function_is_not_blessed() {
    let text = include_str!("clif/run-line-name.clif");
    let sandbox = with_file(text);
    let warning = "this line names %f, but runs %g";
    sandbox.run("check a.clif").check(0, &[warning]);
    sandbox.run("run a.clif").check(1, &[warning]);
    sandbox.run("test a.clif").check(1, &[warning]);
    sandbox
        .run("test a.clif --bless")
        .check(1, &["refused", "line 11"]);
    assert_eq!(sandbox.read("a.clif"), text);
}

#[test]
fn a_run_line_is_read_as_people_type_it() {
    let file = |line: &str| {
        format!(
            "function %f(i8) -> i8 {{\nblock0(v0: i8):\n    return v0\n}}\n{line}\n; Run: this is prose\n"
        )
    };
    let lines = [
        "; Run: %f(1) == 2",
        ";\u{a0}run: %f(1) == 2",
        "; RUN:\u{a0}%f(1) == 2",
        ";\trun: %f(1) == 2",
    ];
    for line in lines {
        let sandbox = with_file(&file(line));
        sandbox
            .run("run a.clif")
            .check(1, &["%f(1) -> 1, expected 2"]);
        sandbox.run("test a.clif --bless").check(0, &["1 blessed"]);
        assert_eq!(sandbox.read("a.clif"), file(&line.replace("== 2", "== 1")));
    }
    let sandbox = with_file("");
    sandbox.write(
        "a.clif",
        [file("").as_bytes(), b";\xa0run: %f(1) == 2\n"].concat(),
    );
    sandbox
        .run("check a.clif")
        .check(1, &["not UTF-8", "a.clif:7"]);
}

#[test]
fn another_linker_gets_the_addresses_in_data_right_on_s390x() {
    if !has("s390x-linux-gnu-ld") || !has("qemu-s390x") {
        return;
    }
    let program = "data @number = i64 40
data @table = i8 1, @number, @two
fn @two() -> i64 {
    two: i64 = const 2
    return two
}
fn @main() -> i64 {
    table: i64 = addr @table
    address: i64 = load table+1
    number: i64 = load address
    function: i64 = load table+9
    two: i64 = call *function()
    sum: i64 = add number, two
    return sum
}
";
    let start = ".globl _start\n_start: aghi %r15, -160\nbrasl %r14, main\nsvc 1\n";
    let sandbox = Sandbox::new(&[("a.tir", program), ("start.s", start)]);
    let backend = "--backend cranelift:target=s390x";
    sandbox.run(&format!("run a.tir {backend}")).check(42, &[]);
    sandbox
        .run(&format!("build a.tir {backend} --emit obj -o a.o"))
        .check(0, &[]);
    let link = "s390x-linux-gnu-as start.s -o start.o && s390x-linux-gnu-ld start.o a.o -o a";
    sandbox
        .sh(&format!("{link} && qemu-s390x ./a"))
        .check(42, &[]);
}
