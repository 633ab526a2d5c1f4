//! CLIF functions reach Cranelift as written, with their libcalls and traps.

use std::os::unix::process::ExitStatusExt;
use std::process::Output;

use cranelift_reader::parse_functions;
use tribunal_backends::Cranelift;

use crate::judges::{emulated, parse, run_object};

const OPTIONS: [&str; 3] = ["", "baseline,opt_level=none", "baseline,is_pic=true"];

/// Prints 7, and then returns what the CLIF `%main` does.
const DRIVER: &str = "
    fn @clif.main() -> i64 {
        trap unreachable
    }
    fn @main() -> i64 {
        seven: i64 = const 7
        call print_int(seven)
        result: i64 = call @clif.main()
        return result
    }";

fn run(options: &str, clif: &str) -> Output {
    let functions = parse_functions(clif).unwrap();
    let backend = Cranelift::new(options).unwrap();
    run_object(&backend.compile_clif(&parse(DRIVER), &functions).unwrap())
}

fn check(clif: &str, stderr: &str, signal: Option<i32>) {
    let targets: Vec<_> = emulated().chain(["x86_64"]).collect();
    for (target, options) in targets
        .iter()
        .flat_map(|it| OPTIONS.map(|options| (it, options)))
    {
        let output = run(&format!("target={target},{options}"), clif);
        assert_eq!(
            String::from_utf8_lossy(&output.stderr),
            stderr,
            "{target} {options}: {clif}"
        );
        assert_eq!(
            (&*output.stdout, output.status.signal()),
            (&b"7"[..], signal)
        );
    }
}

#[test]
fn functions_call_each_other_and_libcalls() {
    let clif = "
        function u0:1(i64) -> i64 tail {
        block0(v0: i64):
            v1 = iadd v0, v0
            return v1
        }
        function %main() -> i64 system_v {
            ss0 = explicit_slot 16
            fn0 = u0:1(i64) -> i64 tail
            fn1 = %Memmove(i64, i64, i64) -> i64 system_v
            fn2 = colocated %Memcmp(i64, i64, i64) -> i32 system_v
        block0:
            v2 = iconst.i64 0x01010010
            v3 = stack_addr.i64 ss0
            store little v2, v3
            v4 = stack_addr.i64 ss0+1
            v5 = iconst.i64 3
            v6 = call fn1(v4, v3, v5)
            v7 = uload32 little v3
            v8 = call fn0(v7)
            v9 = call fn2(v6, v3, v5)
            v10 = sextend.i64 v9
            v11 = iadd v8, v10
            return v11
        }";
    check(clif, &format!("returned {}\n", 2 * 0x0100_1010 - 1), None);
}

#[test]
fn bytes_are_shuffled_without_ssse3() {
    let clif = "
        function %main() -> i64 system_v {
        block0:
            v0 = vconst.i8x16 [1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16]
            v1 = vconst.i8x16 [15 200 0 1 16 16 16 16 0 0 0 0 0 0 0 0]
            v2 = swizzle v0, v1
            v3 = bitcast.i64x2 little v2
            v4 = extractlane v3, 0
            return v4
        }";
    let expected = format!("returned {}\n", 0x0201_0010);
    assert_eq!(run("baseline", clif).stderr, expected.as_bytes());
}

#[test]
fn float_libcalls_can_be_called_by_name() {
    let clif = "
        function %main() -> i64 system_v {
            fn0 = %FmaF64(f64, f64, f64) -> f64 system_v
            fn1 = %FmaF32(f32, f32, f32) -> f32 system_v
            fn2 = colocated %CeilF32(f32) -> f32 system_v
        block0:
            v0 = f64const 0x3.0
            v1 = f64const 0x5.0
            v2 = f64const 0x0.8
            v3 = call fn0(v0, v1, v2)
            v4 = fdemote.f32 v3
            v5 = f32const 0x3.0
            v6 = f32const 0x64.0
            v7 = call fn1(v4, v5, v6)
            v8 = call fn2(v7)
            v9 = fcvt_to_sint.i64 v8
            return v9
        }";
    check(clif, "returned 147\n", None);
}

#[test]
fn a_trap_ends_the_program_and_a_bad_access_is_a_crash() {
    let rows = [
        ("v2 = udiv v1, v0", "runtime error: division by zero\n", 6),
        ("trapz v0, int_divz", "runtime error: division by zero\n", 6),
        ("trapnz v1, user1", "runtime error: unreachable code\n", 6),
        ("trapnz v1, user7", "runtime error: trap user7\n", 6),
        ("trapnz v1, int_ovf", "runtime error: trap int_ovf\n", 6),
        ("store v1, v0", "", 11),
    ];
    for (instruction, stderr, signal) in rows {
        let clif = format!(
            "function %main() -> i64 system_v {{
            block0:
                v0 = iconst.i64 0
                v1 = iconst.i64 1
                {instruction}
                return v0
            }}"
        );
        check(&clif, stderr, Some(signal));
    }
}

/// Hashes the results on a stream of operands with many near cancellations, from the libcall and
/// from the processor's own instruction.
#[test]
fn float_libcalls_are_exact() {
    if !is_x86_feature_detected!("fma") {
        return eprintln!("skipped: this processor has no FMA to compare with");
    }
    for (ty, int) in [("f32", "i32"), ("f64", "i64")] {
        let narrow = if ty == "f32" { "ireduce.i32" } else { "bswap" };
        let clif = |operation: &str| {
            format!(
                "function %main() -> i64 system_v {{
                block0:
                    v0 = iconst.i64 0
                    v1 = iconst.i64 0x5851f42d4c957f2d
                    v2 = iconst.i64 1
                    v3 = iconst.i64 300000
                    jump block1(v3, v0)
                block1(v4: i64, v5: i64):
                    v6 = imul v4, v1
                    v7 = umulhi v6, v1
                    v8 = imul v7, v6
                    v10 = {narrow} v6
                    v11 = {narrow} v7
                    v12 = {narrow} v8
                    v30 = ishl v11, v8
                    v13 = bitcast.{ty} v10
                    v14 = bitcast.{ty} v30
                    v15 = bitcast.{ty} v12
                    v31 = fmul v13, v14
                    v32 = fneg v31
                    v33 = band v4, v2
                    v34 = select v33, v15, v32
                    v16 = {operation}
                    v17 = fcmp eq v16, v16
                    v18 = bitcast.{int} v16
                    v19 = scalar_bits
                    v20 = select v17, v19, v0
                    v21 = imul v5, v1
                    v22 = iadd v21, v20
                    v23 = isub v4, v2
                    brif v23, block1(v23, v22), block2
                block2:
                    return v22
                }}"
            )
            .replace(
                "scalar_bits",
                if ty == "f32" {
                    "uextend.i64 v18"
                } else {
                    "bswap v18"
                },
            )
        };
        for operation in [
            "fma v13, v14, v34",
            "floor v14",
            "ceil v14",
            "trunc v14",
            "nearest v14",
        ] {
            let [hard, soft] = ["", "baseline"].map(|it| run(it, &clif(operation)).stderr);
            assert!(hard.starts_with(b"returned "));
            assert_eq!(hard, soft, "{operation} at {ty}");
        }
    }
}

#[test]
fn every_target_translates_to_clif_that_reads_back() {
    let module = parse(DRIVER);
    for architecture in Cranelift::ARCHITECTURES {
        let backend = Cranelift::new(&format!("target={architecture}")).unwrap();
        assert_eq!(backend.architecture(), architecture);
        let functions = backend.translate(&module).unwrap();
        let text: String = functions.iter().map(ToString::to_string).collect();
        assert!(text.contains("function %main()") && text.contains("%print_int"));
        for function in parse_functions(&text).unwrap() {
            assert!(backend.listing(&function).unwrap().contains("block0"));
        }
    }
}

#[test]
fn a_test_file_replaces_the_default_extensions_but_not_the_options() {
    let words = |text: &str| text.split(' ').map(String::from).collect::<Vec<_>>();
    let backend = Cranelift::new("opt_level=speed,has_sse3=false").unwrap();
    let settings = words("opt_level=none is_pic=true");
    let flags = words("ssse3 has_bmi1");
    let backend = backend.for_test_file(&settings, Some(&flags)).unwrap();
    let (settings, flags) = Cranelift::new(backend.options()).unwrap().test_header();
    assert_eq!(flags, ["has_ssse3", "has_bmi1"]);
    assert!(
        settings.contains(&"opt_level=speed".into()) && settings.contains(&"is_pic=true".into())
    );
}
