//! The in-process link step and the system's linker give programs that behave alike.

use std::fs;
use std::os::unix::process::ExitStatusExt;
use std::process::Command;

use object::{Object, ObjectSymbol, SymbolKind};
use tribunal_backends::{LinkError, link, runtime_object};

use crate::judges::{NATIVE, object, output, parse, run_native};

/// Uses data with addresses in it, the heap and a float constant, and then ends with `ending`. Its
/// function has the name of one of the runtime's.
fn program(ending: &str) -> tribunal_ir::Module {
    parse(&format!(
        r#"data @word = "ab"
        data @table = @word, @memcpy
        fn @memcpy(text: i64) {{
            twice: i64 = call concat(text, text)
            call print_str(twice)
            return
        }}
        fn @forever() -> i64 {{
            result: i64 = call @forever()
            return result
        }}
        fn @main() -> i64 {{
            table: i64 = addr @table
            text: i64 = load table
            function: i64 = load table+8
            call *function(text)
            x: f64 = const 2.75
            whole: f64 = ffloor x
            call print_f64(whole)
            zero: i64 = const 0
            big: i64 = const 0x100000007
            {ending}
            return result
        }}"#
    ))
}

#[test]
fn both_routes_behave_alike() {
    const SIGABRT: Option<i32> = Some(6);
    let endings = [
        (
            "result: i64 = add big, zero",
            "returned 4294967303\n",
            Some(7),
            None,
        ),
        (
            "result: i64 = sdiv big, zero",
            "runtime error: division by zero\n",
            None,
            SIGABRT,
        ),
        (
            "result: i64 = call alloc(big)",
            "runtime error: out of memory\n",
            None,
            SIGABRT,
        ),
        (
            "result: i64 = call @forever()",
            "runtime error: stack overflow\n",
            None,
            SIGABRT,
        ),
    ];
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("runtime.o"), runtime_object().unwrap()).unwrap();
    for (ending, stderr, code, signal) in endings {
        for spec in [NATIVE[0], NATIVE[2], "cranelift:is_pic=true"] {
            let module = program(ending);
            fs::write(folder.path().join("program.o"), object(spec, &module)).unwrap();
            let arguments = [
                "-static",
                "-nostdlib",
                "program.o",
                "runtime.o",
                "-o",
                "program",
            ];
            let linker = output(Command::new("cc").args(arguments).current_dir(&folder));
            assert_eq!(String::from_utf8_lossy(&linker.stderr), "", "{spec}");

            let ours = run_native(spec, &module);
            assert_eq!(
                ours,
                output(&mut Command::new(folder.path().join("program"))),
                "{spec}"
            );
            assert_eq!(ours.stdout, b"abab2", "{spec}");
            assert_eq!(String::from_utf8_lossy(&ours.stderr), stderr, "{spec}");
            assert_eq!(
                (ours.status.code(), ours.status.signal()),
                (code, signal),
                "{spec}"
            );
        }
    }
}

#[test]
fn the_first_allocation_ends_at_a_guard_page() {
    const SIGSEGV: i32 = 11;
    for (offset, signal) in [(8, None), (9, Some(SIGSEGV))] {
        let module = parse(&format!(
            "fn @main() -> i64 {{
                size: i64 = const 16
                cell: i64 = call alloc(size)
                word: i64 = load cell+{offset}
                return word
            }}"
        ));
        assert_eq!(run_native("x64", &module).status.signal(), signal);
    }
}

#[test]
fn an_executable_names_its_functions() {
    for spec in NATIVE {
        let executable = link(&object(spec, &program("result: i64 = const 0"))).unwrap();
        let file = object::File::parse(executable.as_slice()).unwrap();
        for name in ["main", "forever"] {
            let symbol = file.symbol_by_name(name).unwrap();
            assert!(
                symbol.kind() == SymbolKind::Text && symbol.size() > 0,
                "{spec}: {name}"
            );
        }
    }
}

#[test]
fn a_damaged_object_is_an_error() {
    let whole = object("x64", &program("result: i64 = const 0"));
    for length in (0..whole.len()).step_by(7) {
        assert!(matches!(
            link(&whole[..length]),
            Err(LinkError::BadObject(_))
        ));
    }
}
