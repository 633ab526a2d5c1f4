//! C as a language: a user's own files, generated ones, and other targets.

use crate::sandbox::{Sandbox, c_backend, has};

const COVERED: &str = "int printf(const char *, ...);
struct s { unsigned a : 3; } x;
int main(void) {
    int n = 5;
    n *= 3;
    x.a = n;
    printf(\"%d\\n\", x.a + ((char)200 < 0) + (int)sizeof(long));
    return 0;
}
";

/// The reference does not cover the preprocessor.
const UNCOVERED: &str = "#include <stdlib.h>
#include \"size.h\"
int main(void) { int *p = calloc(4, sizeof *p); return p[SIZE - 1] + 2; }
";

/// The backend `c`, which is `cc` behind an edit of the source.
fn with_edit(edit: &str) -> Sandbox {
    Sandbox::new(&[
        ("tribunal.toml", &c_backend("'sh', 'cc.sh'")),
        (
            "cc.sh",
            &format!(
                "case \"$*\" in *--version*) exit 1;; esac\nsed -i -E '{edit}' \"$1\"; cc -w \"$@\""
            ),
        ),
        ("covered.c", COVERED),
    ])
}

#[test]
fn a_file_is_held_to_the_reference_and_reduced() {
    let sandbox = with_edit(r"s/ \*= / += /");
    sandbox
        .run("diff covered.c --backend c")
        .check(1, &["reference", "\"16\\n\"", "odd one out: c"]);
    sandbox
        .run("reduce covered.c --backend c -o small.c")
        .check(0, &[]);
    let small = sandbox.read("small.c");
    assert!(small.contains("*=") && !small.contains("struct"), "{small}");
    sandbox
        .run("test small.c --backend c")
        .check(1, &["1 failed"]);
    sandbox
        .run("run covered.c")
        .check(125, &["does not compile C"]);

    sandbox.write(
        "overflow.c",
        "int main(void) {\n    return 2147483647 + 1;\n}\n",
    );
    sandbox
        .run("diff overflow.c --backend c")
        .check(2, &["line 2 has a signed overflow"]);
}

#[test]
fn other_c_is_held_to_the_compilers_if_it_is_clean() {
    if !has("gcc") {
        return;
    }
    let sandbox = with_edit(r"s/\+ 2;/+ 3;/");
    sandbox.write("own.c", UNCOVERED);
    sandbox.write("size.h", "#define SIZE 4\n");
    sandbox
        .run("diff own.c --backend gcc")
        .check(0, &["returned 2"]);
    sandbox
        .run("diff own.c --backend c")
        .check(1, &["wrong-result"]);
    if has("cvise") {
        sandbox.write(
            "short.c",
            "#include <stdlib.h>\nint unused;\nint main(void) { return 1 + 2; }\n",
        );
        sandbox
            .run("reduce short.c --backend c -o small.c")
            .check(0, &[]);
        let small = sandbox.read("small.c");
        assert!(
            small.contains("+ 2;") && !small.contains("stdlib") && !small.contains("unused"),
            "{small}"
        );
    }
    sandbox.write("size.h", "#define SIZE 5\n");
    sandbox
        .run("diff own.c --backend c")
        .check(2, &["not clean under the sanitisers"]);
}

#[test]
fn a_campaign_names_the_construct_that_a_young_compiler_lacks() {
    let sandbox = with_edit(r"s/goto /goto goto /; s/_BitInt|unsigned __int128 a|vector_size/@/");
    let fuzz = "fuzz --backend c --lang c --count 12 --size 60 -o found --format json";
    let summary = sandbox.run(fuzz).check(1, &[]).json();
    let findings = summary["findings"].as_array().unwrap();
    assert_eq!(findings.len(), 1, "{summary}");
    assert_eq!(findings[0]["construct"], "goto");
    assert!(findings[0]["lines"].as_u64() < Some(8), "{summary}");
    sandbox.run("recheck found").check(1, &["fails"]);
    sandbox.write("cc.sh", "cc -w \"$@\"");
    sandbox.run("recheck found").check(0, &["fixed"]);
}

#[test]
fn what_only_a_warning_shows_to_be_undefined_is_not_judged() {
    if !has("gcc") {
        return;
    }
    let programs = [
        "void main(void) { exit(0); }",
        "int f(void) {}\nint main(void) { return 0 * f(); }",
        "int main(void) { printf(\"%ld\", 0); }",
    ];
    let sandbox = with_edit("");
    for program in programs {
        let text = format!("#include <stdio.h>\n#include <stdlib.h>\n{program}\n");
        sandbox.write("own.c", text);
        sandbox
            .run("diff own.c --backend c")
            .check(2, &["is not clean"]);
    }
}

#[test]
fn a_fault_of_the_trusted_compiler_convicts_nobody() {
    if !has("gcc") || !has("clang") {
        return;
    }
    let faulty = "#!/bin/sh\nfor f; do case $f in *.c) sed -i 's/ ^ 3/ | 3/' \"$f\";; esac; done\nPATH=${PATH#*:} exec clang \"$@\"";
    let program = "int f(int n) { return n ^ 3; }\nint main(void) { return f(1); }\n";
    let sandbox = Sandbox::new(&[("bin/clang", faulty), ("call.c", program)]);
    sandbox
        .sh("chmod +x bin/clang; PATH=$PWD/bin:$PATH tribunal diff call.c --backend gcc:caller")
        .check(2, &["gets it wrong alone"]);
}

#[test]
fn to_lack_an_extension_is_no_fault() {
    let program = "__int128 wide = 1;\nint main(void) { return wide != 1; }\n";
    for (edit, status, words) in [
        (
            "s/__int128 [a-z]/@/",
            2,
            "lacks the extension `wide-integers`",
        ),
        ("s/wide != 1/@/", 1, "rejects-valid"),
    ] {
        let sandbox = with_edit(edit);
        sandbox.write("wide.c", program);
        sandbox
            .run("diff wide.c --backend c")
            .check(status, &[words]);
    }
}

#[test]
fn a_compiler_with_an_abi_of_its_own_fails_beside_a_trusted_one() {
    if !has("gcc") {
        return;
    }
    let sandbox = with_edit("");
    let script = sandbox
        .read("cc.sh")
        .replace("cc -w", "gcc -w -fpcc-struct-return");
    sandbox.write("cc.sh", script);
    let program = "struct s { int a; };
        struct s make(int n) { struct s x = { n }; return x; }
        int main(void) { return make(7).a != 7; }";
    sandbox.write("call.c", program);
    sandbox.run("diff call.c --backend c").check(0, &[]);
    sandbox
        .run("diff call.c --backend c:caller")
        .check(1, &["wrong-result"]);
    sandbox
        .run("reduce call.c --backend c:callee -o bug.c")
        .check(0, &["At fault: c:callee"]);
    assert!(sandbox.read("bug.c").contains("bug-partner.c"));
    let fuzz = "fuzz --backend c:caller --corpus call.c --count 1 -o found";
    sandbox
        .run(fuzz)
        .check(1, &["reduced-partner.c", "whole.c"]);
    sandbox.run("recheck found").check(1, &["1 fails"]);
    sandbox
        .sh("cc -w bug.c bug-partner.c -o right && ./right")
        .check(0, &[]);
}

#[test]
fn generated_c_is_right_and_clean() {
    if has("gcc") {
        let backend = "gcc:-O0,-fsanitize=address,,undefined,-fno-sanitize-recover=all";
        let fuzz = format!("fuzz --lang c --count 8 --without vectors --backend {backend}");
        Sandbox::new(&[])
            .run(&fuzz)
            .check(0, &["0 findings, 0.00% inconclusive"]);
    }
}

#[test]
fn each_target_is_held_to_its_own_meaning() {
    let wide = "data @d = i64 7\nfn @main() -> i64 {\nv0: i64 = addr @d\nv1: i32 = load v0\nv2: i64 = zext v1\n\
        v3: i64 = const 6\nv4: i64 = not v3\nv5: i64 = mul v2, v4\nreturn v5\n}";
    let sandbox = Sandbox::new(&[("covered.c", COVERED), ("wide.tir", wide)]);
    for (target, compiler, output) in [
        ("s390x", "s390x-linux-gnu-gcc", "15"),
        ("arm", "arm-linux-gnueabihf-gcc", "11"),
    ] {
        if has(compiler) && has(&format!("qemu-{target}")) {
            sandbox
                .run(&format!("diff covered.c --backend gcc:target={target}"))
                .check(0, &[&format!("\"{output}\\n\"")]);
            for form in ["nested", "standalone"] {
                sandbox
                    .run(&format!(
                        "diff wide.tir -O0 --backend gcc:target={target},{form}"
                    ))
                    .check(0, &[]);
            }
        }
    }
    let missing = sandbox.sh("PATH=$(dirname \"$(command -v tribunal)\") tribunal diff covered.c --backend gcc:target=arm");
    missing.check(2, &["libc6-dev-armhf-cross"]);
}

#[test]
fn what_is_undefined_for_a_target_may_crash_there() {
    if !has("arm-linux-gnueabihf-gcc") || !has("qemu-arm") {
        return;
    }
    let text = "int n, *all[2] = { 0, &n };\nint main(void) { return *all[sizeof(long) / 8]; }\n";
    Sandbox::new(&[("null.c", text)])
        .run("diff null.c --backend gcc:target=arm,-O0")
        .check(2, &["SIGSEGV"]);
}

#[test]
fn a_compiler_is_not_blamed_for_its_emulators_rounding() {
    if !has("powerpc64le-linux-gnu-gcc") || !has("qemu-ppc64le") {
        return;
    }
    let conversion = |number: &str| {
        format!("long long n = {number};\nint main(void) {{ return (long long)(float)n > n; }}\n")
    };
    let (above_a_tie, exact) = (conversion("0x4000004000000001"), conversion("3"));
    let sandbox = Sandbox::new(&[("tie.c", &above_a_tie), ("exact.c", &exact)]);
    let diff = |file| format!("tribunal diff {file} --backend gcc:target=ppc64le,-O0");
    sandbox.sh(&diff("exact.c")).check(0, &[]);
    // An emulator without the fault gives 0.
    sandbox
        .sh(&format!("{}; [ $? != 1 ]", diff("tie.c")))
        .check(0, &["returned 1"]);
}
