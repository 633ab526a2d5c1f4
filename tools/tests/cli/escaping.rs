//! Awkward names, bytes and numbers survive in reports, in repeat commands and in comments.

use crate::sandbox::Sandbox;

#[test]
fn text_stays_text() {
    let cases = "lang = 'reaver'\r\n[[case]]\nname = \"a\\tb \\u001b[2J\"\r\nsource = \"int main() { \\uFFFF }\"\nresult = 1\n";
    let sandbox = Sandbox::new(&[
        ("dir/a.toml", cases),
        ("big.rv", "int main() { return 9007199254740993; }"),
    ]);
    let ran = sandbox
        .run("test dir --junit r.xml --color never")
        .check(1, &[]);
    assert!(!sandbox.read("r.xml").contains(['\u{ffff}', '\x1b']) && !ran.stdout.contains('\x1b'));
    let repeat = ran
        .stdout
        .lines()
        .find_map(|line| line.strip_prefix("  repeat: "));
    sandbox
        .sh(&format!("cd / && {}", repeat.unwrap()))
        .check(1, &["0 passed, 1 failed"]);

    let verdict = sandbox.run("diff big.rv --format json").json();
    assert_eq!(verdict["outcomes"][0]["result_exact"], "9007199254740993");

    let stale = "lang = 'reaver'\r\n[[case]]\nname = 'a'\r\nsource = 'int main() { return 2; }'\nresult = 1\r\n# end\n";
    sandbox.write("b.toml", stale);
    sandbox.run("test b.toml --bless").check(0, &["1 blessed"]);
    assert_eq!(sandbox.read("b.toml"), stale.replace("= 1", "= 2"));
}

#[test]
fn a_finding_repeats_from_any_folder_and_holds_no_escape() {
    let sandbox = Sandbox::with_compiler(
        "reaver",
        "printf '\\033[2Jno \\033]0;x\\007' >&2; exit 1",
        "",
    );
    let ran = sandbox
        .run("fuzz --backend mine --count 2 --timeout 7s -o out --color always")
        .check(1, &["--timeout 7s"]);
    let repeat = ran
        .stdout
        .lines()
        .find_map(|line| line.strip_prefix("  repeat: "));
    sandbox
        .sh(&format!("cd / && {}", repeat.unwrap()))
        .check(1, &["rejects-valid"]);
    sandbox
        .sh("script=$(realpath out/findings/*/repeat.sh); cd / && $script")
        .check(1, &["rejects-valid"]);
    let outcomes = sandbox.sh("cat out/findings/*/outcomes.txt").stdout;
    assert!(
        !outcomes.contains('\x1b') && outcomes.contains("\\x1b") && !ran.stdout.contains("\x1b[2J")
    );
    let record: serde_json::Value =
        serde_json::from_str(&sandbox.read("out/campaign.json")).unwrap();
    assert_eq!(
        record["processors"]
            .as_object()
            .unwrap()
            .values()
            .next()
            .unwrap(),
        2
    );
}

#[test]
fn a_comment_may_be_in_any_code_page() {
    let sandbox = Sandbox::new(&[]);
    let files: [(&str, &[u8]); 3] = [
        ("p.zr", b"// caf\xe9\r\nfn main(): int -> 7; /* \x93 */"),
        ("p.hlm", b"7 // caf\xe9"),
        (
            "p.tir",
            b"// caf\xe9\nfn @main() -> i64 {\n n: i64 = const 7\n return n\n}",
        ),
    ];
    for (name, bytes) in files {
        sandbox.write(name, bytes);
        sandbox.run(&format!("run {name}")).check(7, &[]);
    }
    sandbox.write("p.hlm", b"// \xe9\n\"// caf\xe9\"");
    sandbox
        .run("check p.hlm")
        .check(1, &["not UTF-8", "p.hlm:2:8"]);
}
