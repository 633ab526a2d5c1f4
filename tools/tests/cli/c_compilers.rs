//! C compilers as judges: their flags, the styles of C, and the report in C.

use crate::sandbox::{Sandbox, c_backend, has};

/// The system's `cc` behind a script, which logs its arguments and then does `edit` to the program.
fn with_edited_c(edit: &str, more: &str) -> Sandbox {
    let script = format!(
        "echo \"$*\" >> calls\nlevel=$(printf '%s\\n' \"$@\" | grep '^-O' | tail -n 1)\n{edit}\nexec cc \"$@\""
    );
    let config = format!(
        "[backend.mine]\ninput = 'c'\n\
         compile = ['sh', 'cc.sh', '{{input}}', '-o', '{{output}}', '-lm', '-pthread']\n{more}"
    );
    Sandbox::new(&[("tribunal.toml", &config), ("cc.sh", &script)])
}

const XOR: &str = "data @d = i32 6, i32 3
fn @main() -> i64 {
    p: i64 = addr @d
    a: i32 = load p
    b: i32 = load p+4
    x: i32 = xor a, b
    y: i32 = mul x, a
    r: i64 = sext y
    return r
}";

#[test]
fn a_report_stands_alone_is_checked_and_names_the_least_flags() {
    let sandbox = with_edited_c(
        r#"[ "$level" = -O0 ] || [ -z "$level" ] || sed -i 's/ ^ / | /' "$1""#,
        "",
    );
    sandbox.write("p.tir", XOR);
    let reduce = "reduce p.tir -O0 --backend mine:-O2,-fwrapv,typed -o bug.c --format json";
    assert_eq!(
        sandbox.run(reduce).check(0, &[]).json()["blame"],
        "mine:-O1"
    );
    let report = sandbox.read("bug.c");
    for part in [
        "Right: returned",
        "Wrong: returned",
        "It is right at -O0",
        "bug.c -o",
    ] {
        assert!(report.contains(part), "{report}");
    }
    assert!(
        report.lines().count() <= 20 && !report.contains("NOT"),
        "{report}"
    );
    sandbox
        .sh("cc bug.c -o right && ./right")
        .check(0, &["returned"]);
    sandbox
        .sh("sh cc.sh bug.c -O1 -o wrong && ./wrong")
        .check(1, &["returned"]);
    sandbox
        .run("reduce p.tir -o bug.c")
        .check(2, &["a report on a C compiler"]);
}

#[test]
fn a_report_returns_a_wrong_float_in_place_of_printing_it() {
    let edit = r#"[ "$level" != -O1 ] || sed -i 's/fabs(\([vg][0-9]\|data\|[0-9]\)/-&/' "$1""#;
    let sandbox = with_edited_c(edit, "");
    let program = "data @d = f64 6.0
        fn @main() -> i64 {
            p: i64 = addr @d\n a: f64 = load p\n q: f64 = fabs a
            call print_f64(q)\n zero: i64 = const 0\n return zero
        }";
    sandbox.write("p.tir", program);
    let reduce = "reduce p.tir -O0 --backend mine:-O1 -o bug.c";
    sandbox.run(reduce).check(0, &[]);
    let report = sandbox.read("bug.c");
    assert!(
        report.contains("Right: returned") && report.lines().count() <= 25,
        "{report}"
    );
}

#[test]
fn programs_take_the_sets_of_flags_in_turn_and_share_their_calls() {
    let sandbox = with_edited_c("", "flags = [['-O0', '-DONE'], ['-O0', '-DTWO']]");
    sandbox
        .run("fuzz --backend mine --lang rue --count 8 --size 20")
        .check(0, &[]);
    let calls = sandbox.read("calls");
    // Only the campaign's own programs are linked with the runtime's object.
    let is_counted = |call: &&str| call.contains("runtime.o") || call.ends_with(" -c");
    let count = |flag| {
        calls
            .lines()
            .filter(is_counted)
            .filter(|it| it.contains(flag))
            .count()
    };
    assert_eq!(["-DONE", "-DTWO", " -c"].map(count), [1, 1, 1], "{calls}");
}

#[test]
fn a_report_reads_as_a_person_would_write_it() {
    let program = "data @d = f64 2.5, f64 1e300
        fn @main() -> i64 {
            p: i64 = addr @d\n zero: i64 = const 0\n no: i8 = const 0
            a: f64 = load p+8\n n: i64 = to_signed a
            is_zero: i8 = eq n, zero\n is_not: i8 = eq is_zero, no
            branch is_not, early, late
        early:
            return n
        late:
            return zero
        }";
    let sandbox = Sandbox::new(&[("p.tir", program)]);
    let forms = "nested,structured,unguarded,standalone";
    let text = sandbox.run(&format!(
        "build p.tir -O0 --emit c --backend gcc:{forms} -o -"
    ));
    let text = text
        .check(
            0,
            &[
                "double g0[] = {2.5, 1e300};",
                "if (v4 != 0LL) return v4;",
                "long test(void)",
            ],
        )
        .stdout;
    assert!(
        !text.contains("goto") && text.matches('?').count() == 1,
        "{text}"
    );
}

#[test]
fn a_report_has_else_and_declares_a_variable_with_its_value() {
    let program = "fn @main() -> i64 {
            one: i64 = const 1\n nine: i64 = const 9
            jump again(one)
        again(n: i64):
            is_odd: i64 = and n, one
            branch is_odd, join(nine), even
        even:
            twice: i64 = add n, n
            jump join(twice)
        join(m: i64):
            next: i64 = add m, one\n is_small: i8 = slt next, nine
            branch is_small, again(next), done
        done:
            return next
        }";
    let forms = "nested,structured,unguarded,standalone";
    Sandbox::new(&[("p.tir", program)])
        .run(&format!(
            "build p.tir -O0 --emit c --backend gcc:{forms} -o -"
        ))
        .check(0, &[" = 9LL; else v", "    long v2 = 1LL;\n"]);
}

#[test]
fn every_style_is_clean_under_all_warnings() {
    let sandbox = Sandbox::new(&[]);
    for (seed, forms) in [
        "plain",
        "nested,structured,unguarded,typed,bit-fields",
        "nested,globals,extern,gnu",
    ]
    .into_iter()
    .enumerate()
    {
        let emit = format!("tribunal build p.tir -O0 --emit c --backend gcc:{forms} -o p.c");
        let steps = format!(
            "tribunal gen --lang ir --seed {seed} >p.tir && {emit} && cc -Wall -Werror -c p.c"
        );
        sandbox.sh(&steps).check(0, &[]);
    }
}

#[test]
fn every_style_is_clean_under_the_sanitiser() {
    let flags =
        "flags = [['-fsanitize=undefined,float-cast-overflow', '-fno-sanitize-recover=all']]";
    let fuzz = "fuzz --backend mine --lang ir,zirco -O0 --count 24 --no-reduce --format json";
    let summary = with_edited_c("", flags).run(fuzz).check(0, &[]).json();
    assert_eq!(summary["inconclusive"], 0);
}

#[test]
fn the_sanitiser_notices_a_guard_that_is_missing() {
    // The C is written for a run that adds 6, and is then made to add more.
    let flags = "flags = [['-fsanitize=undefined', '-fno-sanitize-recover=all']]";
    let sandbox = with_edited_c("sed -i 's/{6, /{7, /' \"$1\"", flags);
    let program = XOR
        .replace("i32 3", "i32 2147483641")
        .replace("xor a, b", "add a, b");
    sandbox.write("p.tir", program.replace("mul x, a", "or x, x"));
    let diff = |forms| sandbox.run(&format!("diff p.tir -O0 --backend mine:{forms}"));
    diff("typed,unguarded").check(1, &["signed integer overflow"]);
    assert!(!diff("typed").stdout.contains("overflow"));
}

#[test]
fn gcc_and_clang_need_no_config_file() {
    let sandbox = Sandbox::new(&[("p.tir", XOR)]);
    sandbox
        .run("diff p.tir --backend gcc:path=cc,-O1,nested")
        .check(0, &["returned 30"]);
    sandbox
        .run("diff p.tir --backend clang:path=./missing")
        .check(2, &["no such file"]);
    sandbox
        .run("diff p.tir --backend gcc:nestde")
        .check(2, &["did you mean `nested`?"]);
    sandbox.write(
        "tribunal.toml",
        "[backend.gcc]\ninput = 'c'\ncompile = ['false', '{input}', '{output}']",
    );
    sandbox
        .run("diff p.tir --backend gcc")
        .check(2, &["a trivial program"]);
}

#[test]
fn the_c_is_safe_under_default_flags() {
    let ir = "data @x = \"X\"
        fn @sum(x: f64, y: f64) -> f64 {\n twice: f64 = fadd x, x\n sum: f64 = fadd twice, y\n return sum\n}
        fn @main() -> i64 {
            text: i64 = addr @x\n call print_str(text)\n x: f64 = const 1.7e308\n y: f64 = const -1.7e308
            sum: f64 = call @sum(x, y)\n call print_f64(sum)\n zero: i64 = const 0\n return zero
        }";
    let config = c_backend(
        "'gcc', '-O2', '-march=native', '-fno-inline', '-fno-ipa-cp', '-Werror=overlength-strings'",
    );
    let sandbox = Sandbox::new(&[
        ("tribunal.toml", &config),
        ("p.tir", &ir.replace('X', &"long ".repeat(1000))),
    ]);
    if has("gcc") {
        sandbox
            .run("diff p.tir --backend c -O0")
            .check(0, &["the judges agree"]);
    }
}

#[test]
fn a_compiler_that_is_kept_to_one_language_has_its_failures_reduced() {
    let sandbox = with_edited_c(r#"sed -i 's/ \* / + /' "$1""#, "langs = ['rue']");
    let program =
        "fn twice(x) { x + x }\nfn main() {\nlet a = twice(3)\nlet b = a * 7\ntwice(b) - 1\n}";
    sandbox.write("p.rue", program);
    let reduced = sandbox.run("reduce p.rue -O0 --backend mine --format json");
    let reduced = reduced.check(0, &[]).json();
    assert!(!reduced["program"].as_str().unwrap().contains("twice"));
    let fuzz = "fuzz --backend mine -O0 --count 3 --size 10 --out run --format json";
    let finding = &sandbox.run(fuzz).check(1, &[]).json()["findings"][0];
    assert!(finding["lines"].as_u64() < Some(6), "{finding}");
    let folder = finding["folder"].as_str().unwrap();
    assert!(
        sandbox
            .read(&format!("{folder}/reduced.c"))
            .contains("Right: ")
    );
    sandbox
        .sh(&format!("sh {folder}/repeat.sh"))
        .check(1, &["wrong-"]);
}

#[test]
fn a_register_knows_a_fault_by_its_flags_and_instructions() {
    let sandbox = with_edited_c(r#"sed -i 's/ ^ / | /' "$1""#, "flags = [['-O0', '-DONE']]");
    let fuzz = |flag: &str, instruction: &str| {
        let entry = "[[fault]]\nname = 'ticket'\nbackend = 'mine'\ntargets = ['x86_64']";
        let keys = format!("settings = ['{flag}']\ninstructions = ['{instruction}']");
        sandbox.write("known.toml", format!("{entry}\n{keys}"));
        sandbox.run(
            "fuzz --backend mine:plain --lang zirco -O0 --count 5 --size 30 --known known.toml -v",
        )
    };
    fuzz("-DONE", r"xor\.i").check(0, &["(ticket)"]);
    fuzz("-DONE", r"fmin\.").check(1, &[]);
    fuzz("-DTWO", r"xor\.i").check(1, &[]);
}

#[test]
fn a_findings_case_and_c_keep_the_flags_and_forms_that_the_fault_needs() {
    let edit = r#"case "$*" in *-DTWO*) sed -i 's/ ^ / | /' "$1";; esac"#;
    let sandbox = with_edited_c(edit, "flags = [['-O0'], ['-O0', '-DTWO']]");
    let fuzz = "fuzz --backend mine --lang zirco -O0 --count 16 --size 30 -o out --format json";
    let summary = sandbox.run(fuzz).check(1, &[]).json();
    let folder = summary["findings"][0]["folder"].as_str().unwrap();
    let test = format!("test {folder}/case.toml --backend mine");
    sandbox.run(&test).check(1, &["1 failed"]);
    assert!(sandbox.read(&format!("{folder}/input.c")).contains(" ^ "));
    sandbox.write("cc.sh", "exec cc \"$@\"");
    sandbox.run(&test).check(0, &["1 passed"]);
}

#[test]
fn a_report_keeps_a_builtin_that_the_compiler_gets_wrong() {
    let sandbox = with_edited_c("set -- '-D__builtin_bswap64(x)=(x)' \"$@\"", "");
    sandbox.write(
        "p.tir",
        "fn @main() -> i64 {\n a: i64 = const -2\n b: i64 = bswap a\n return b\n}",
    );
    sandbox
        .run("reduce p.tir -O0 --backend mine -o bug.c")
        .check(0, &[]);
    let report = sandbox.read("bug.c");
    assert!(report.contains("__builtin_bswap64"), "{report}");
    // The machine's own compiler answers for one that is wrong at `-O0` too.
    assert!(
        !has("gcc") || report.contains("clean under the address"),
        "{report}"
    );
}
