//! Large inputs, under a cap on address space.

use crate::sandbox::Sandbox;

const CAP: &str = "ulimit -v 4000000";

#[test]
fn flat_shapes_run_on_every_judge() {
    let sum = " + x".repeat(99_999);
    let arms: String = (0..5000)
        .map(|n| format!("if (x == {n}) return {n} * 3; else "))
        .collect();
    let bodies = [
        (format!("return x{sum};"), 4999 * 100_000),
        (format!("{arms} return 0;"), 4999 * 3),
    ];
    for (body, result) in bodies {
        let text = format!("int f(int x) {{ {body} }} int main() {{ return f(4999); }}");
        let sandbox = Sandbox::new(&[("p.rv", &text)]);
        let diff = sandbox.sh(&format!("{CAP}; tribunal diff p.rv"));
        diff.check(0, &[&format!("returned {result}"), "the judges agree"]);
    }
}

#[test]
fn what_is_past_a_limit_gets_a_short_refusal() {
    let doubling: String = (0..40)
        .map(|n| format!("let t{} = \\k -> k(t{n}, t{n})\n", n + 1))
        .collect();
    let files = [
        ("p.rue", format!("fn main() {{ {}", "(".repeat(1_000_000))),
        (
            "p.rv",
            format!("int main() {{ return {}; }}", "7".repeat(1_000_000)),
        ),
        ("p.hlm", format!("let t0 = \\x -> x\n{doubling}")),
    ];
    for (name, text) in files {
        let sandbox = Sandbox::new(&[(name, &text)]);
        let check = sandbox.sh(&format!("{CAP}; tribunal check {name}"));
        let message = check.check(1, &["limit"]).stderr;
        assert!(message.len() < 1000, "{message}");
    }
}
