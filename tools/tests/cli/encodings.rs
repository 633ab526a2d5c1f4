//! Files as people save them.

use std::fs;

use crate::sandbox::{SEVEN, Sandbox};

const IR: &str = "fn @main() -> i64 {\n    seven: i64 = const 7\n    return seven\n}\n";
const CLIF: &str =
    "function %f() -> i8 {\nblock0:\n    v0 = iconst.i8 0\n    return v0\n}\n; run\n";
const CASES: &str = "lang = 'reaver'\n# é\n[[case]]\nname = 'a'\nsource = '''\nint main() { rp(1); return 7; }\n'''\nstdout = '''\n1\n'''\nresult = 7\n";
const CONFIG: &str = "[backend.mine]\ninput = 'source'\nlangs = ['reaver']\nrun = ['sh', '-c', 'echo 1; exit 7', '{input}']\n";

fn variants(text: &str) -> [Vec<u8>; 7] {
    let (marked, windows) = (format!("\u{feff}{text}"), text.replace('\n', "\r\n"));
    [
        marked.clone().into(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        format!("\u{feff}{windows}")
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect(),
        windows.into(),
        text.replace('\n', "\r").into(),
        text.trim_end().into(),
        text.into(),
    ]
}

#[test]
fn every_kind_of_file_gives_the_clean_result() {
    let sandbox = Sandbox::new(&[("p.rv", SEVEN)]);
    let files = [
        ("Été 1/a b.RV", SEVEN, "run", 7),
        ("Été 1/a b.TIR", IR, "run", 7),
        ("Été 1/a b.CLIF", CLIF, "run", 1),
        ("Été 1/a b.TOML", CASES, "test", 0),
        (
            "Été 1/c d.TOML",
            CONFIG,
            "diff p.rv --backend mine --config",
            0,
        ),
    ];
    for (name, text, command, status) in files {
        for bytes in variants(text) {
            sandbox.write(name, bytes);
            sandbox
                .run(&format!("{command} '{name}'"))
                .check(status, &[]);
        }
        sandbox.write(name, b"\n  caf\xe9");
        let ran = sandbox.run(&format!("{command} '{name}'"));
        match command {
            "run" => ran.check(125, &["not UTF-8", ":2:6"]),
            _ => ran.check(2, &["not UTF-8", "line 2, column 6"]),
        };
    }
}

#[test]
fn bless_keeps_the_encoding() {
    let sandbox = Sandbox::new(&[]);
    let stale = variants(&CASES.replace("result = 7", "result = 6"));
    for (stale, mended) in stale.into_iter().zip(variants(CASES)) {
        sandbox.write("a.toml", stale);
        sandbox.run("test a.toml --bless").check(0, &["1 blessed"]);
        assert_eq!(fs::read(sandbox.path("a.toml")).unwrap(), mended);
    }
}
