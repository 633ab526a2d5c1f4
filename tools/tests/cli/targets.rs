//! Other processors: the emulated targets, and an x86-64 that is older than the host.

use crate::sandbox::{SEVEN, Sandbox, has};

const EMULATED: [&str; 3] = ["aarch64", "riscv64", "s390x"];

const DIVISION: &str = "
fn @inner(a: i64) -> i64 {
    seven: i64 = const 7
    quotient: i64 = sdiv seven, a
    return quotient
}
fn @outer(a: i64) -> i64 {
    quotient: i64 = call @inner(a)
    sum: i64 = add quotient, a
    return sum
}
fn @main() -> i64 {
    zero: i64 = const 0
    call print_int(zero)
    result: i64 = call @outer(zero)
    return result
}";

fn emulated() -> impl Iterator<Item = &'static str> {
    EMULATED
        .into_iter()
        .filter(|name| has(&format!("qemu-{name}")))
}

#[test]
fn a_program_ends_alike_on_every_target() {
    let sandbox = Sandbox::new(&[("seven.rv", SEVEN), ("division.tir", DIVISION)]);
    for target in emulated() {
        let backend = format!("--backend cranelift:target={target}");
        for file in ["seven.rv", "division.tir"] {
            let native = sandbox.run(&format!("run {file}"));
            assert_eq!(sandbox.run(&format!("run {file} {backend}")), native);
            let built = format!("tribunal build {file} {backend} -o out && ulimit -c 0");
            assert_eq!(
                sandbox.sh(&format!(
                    "{built} && exec qemu-{target} -cpu {} out",
                    cpu(target)
                )),
                native
            );
        }
    }
    assert_eq!(sandbox.list(".tmp"), [""; 0]);
}

fn cpu(target: &str) -> &'static str {
    if target == "riscv64" { "rv64" } else { "max" }
}

#[test]
fn all_is_every_target_that_runs_here() {
    let sandbox = Sandbox::new(&[("seven.rv", SEVEN)]);
    let ran = sandbox.run("diff seven.rv --backend cranelift:target=all,has_lse=false -O0");
    let ran = ran.check(0, &["cranelift:target=x86_64  "]);
    for target in emulated() {
        let flag = if target == "aarch64" {
            ",has_lse=false"
        } else {
            ""
        };
        assert!(
            ran.stdout
                .contains(&format!("cranelift:target={target}{flag}  "))
        );
    }
    let ran = sandbox.run("build seven.rv --backend cranelift:target=all");
    ran.check(2, &["takes one target"]);
}

#[test]
fn a_missing_emulator_stops_only_what_needs_it() {
    let config = "[target.s390x]\nrun = [\"no-such-emulator\"]\n";
    let sandbox = Sandbox::new(&[("seven.rv", SEVEN), ("tribunal.toml", config)]);
    let run = |command| {
        sandbox.run(&format!(
            "{command} seven.rv --backend cranelift:target=s390x"
        ))
    };
    run("diff").check(2, &["`no-such-emulator`", "install the package qemu-user"]);
    run("run").check(125, &["install the package qemu-user"]);
    run("build").check(0, &[]);
    let ran = sandbox.run("diff seven.rv --backend cranelift:target=all");
    ran.check(0, &["skipping a target: cannot run s390x code"]);

    sandbox.write("tribunal.toml", config.replace("s390x", "s390"));
    run("diff").check(2, &["did you mean `s390x`"]);
}

#[test]
fn one_emulator_runs_many_programs_and_its_extensions_are_probed() {
    if !has("qemu-aarch64") {
        return;
    }
    let script = "echo >>starts; qemu-aarch64 -cpu cortex-a53 \"$@\"; exit $?";
    let config = "[target.aarch64]\nrun = [\"sh\", \"wrapper\"]\n";
    let files = [
        ("wrapper", script),
        ("tribunal.toml", config),
        ("seven.rv", SEVEN),
    ];
    let sandbox = Sandbox::new(&files);
    let ran = sandbox.run("test --lang rue --backend cranelift:target=aarch64 -j1 --format json");
    let report = ran.check(0, &[]).json();
    assert!(report["passed"].as_u64() > Some(150) && report["skipped"] == 0);
    assert!(sandbox.read("starts").len() < 30);

    let ran = sandbox.run("diff seven.rv --backend cranelift:target=aarch64,has_lse=true");
    assert!(
        ran.stdout.contains("not run: neither this processor"),
        "{ran:?}"
    );
}

#[test]
fn a_fault_of_the_emulator_convicts_nobody() {
    if !has("qemu-riscv64") {
        return;
    }
    let program = "
        fn @count(wide: i64) -> i64 {
            narrow: i32 = trunc wide
            zeros: i32 = ctz narrow
            result: i64 = zext zeros
            return result
        }
        fn @main() -> i64 {
            wide: i64 = const 0x800000000000
            result: i64 = call @count(wide)
            return result
        }";
    let sandbox = Sandbox::new(&[("ctz.tir", program)]);
    let diff = |more| {
        sandbox.run(&format!(
            "diff ctz.tir -O0 --backend cranelift:target=riscv64{more}"
        ))
    };
    let ran = diff("");
    assert!(
        ran.status != 1 && !ran.stdout.contains("returned 47"),
        "{ran:?}"
    );
    let ran = diff(",has_zbb=false").check(0, &[]);
    assert_eq!(ran.stdout.matches("returned 32").count(), 2, "{ran:?}");
}

#[test]
fn what_is_built_runs_on_an_older_processor() {
    if !has("qemu-x86_64") {
        return;
    }
    let program = "
        fn @work(x: f64, n: i64) -> i64 {
            whole: f64 = ffloor x
            call print_f64(whole)
            shifted: i64 = shl n, n
            zeros: i64 = clz shifted
            return zeros
        }
        fn @main() -> i64 {
            x: f64 = const 2.5
            n: i64 = const 3
            result: i64 = call @work(x, n)
            return result
        }";
    let sandbox = Sandbox::new(&[("work.tir", program)]);
    let rows = [
        ("cranelift", "Nehalem"),
        ("x64", "Nehalem"),
        ("cranelift:baseline", "Opteron_G1"),
    ];
    for (backend, processor) in rows {
        let build = format!("tribunal build work.tir -O0 --backend {backend}");
        let ran = sandbox.sh(&format!("{build} && qemu-x86_64 -cpu {processor} work"));
        assert_eq!((ran.status, ran.stdout.as_str()), (59, "2"), "{backend}");
    }
}

#[test]
fn the_heap_fits_beside_the_stack_in_a_limited_address_space() {
    let program = "
        fn @main() -> i64 {
            size: i64 = const 100000000
            first: i64 = call alloc(size)
            second: i64 = call alloc(size)
            result: i64 = load second
            return result
        }";
    let sandbox = Sandbox::new(&[("heap.tir", program)]);
    let ran = sandbox.sh("tribunal build heap.tir && ulimit -v 2000000 && ./heap");
    ran.check(0, &[]);
}

#[test]
fn gdb_shows_every_caller_at_a_trap() {
    if !has("gdb") {
        return;
    }
    let sandbox = Sandbox::new(&[("division.tir", DIVISION)]);
    for backend in ["cranelift", "x64"] {
        let build = format!("tribunal build division.tir -O0 --backend {backend}");
        let ran = sandbox.sh(&format!(
            "{build} && gdb -q -batch -ex run -ex bt ./division"
        ));
        let frames = ran.stdout.lines().filter(|line| line.starts_with('#'));
        let names: Vec<_> = frames
            .filter_map(|line| line.split(" in ").nth(1))
            .collect();
        assert!(
            names.ends_with(&["inner ()", "outer ()", "main ()"]),
            "{ran:?}"
        );
    }
}

#[test]
fn every_example_runs_on_nehalem_as_it_is_built_by_default() {
    if !has("qemu-x86_64") {
        return;
    }
    let examples = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples");
    let script = format!(
        "for file in '{examples}'/*/*; do for backend in cranelift x64; do
            tribunal build \"$file\" --backend $backend -o p 2> /dev/null || continue
            [ \"$(./p; echo $?)\" = \"$(qemu-x86_64 -cpu Nehalem ./p; echo $?)\" ] && echo same || echo \"$file\"
        done; done | sort | uniq -c"
    );
    let ran = Sandbox::new(&[]).sh(&script);
    let (count, word) = ran.stdout.trim().split_once(' ').unwrap();
    assert!(
        word == "same" && count.parse::<u32>().unwrap() >= 30,
        "{ran:?}"
    );
}
