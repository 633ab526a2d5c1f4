//! Large programs compile, and those past a limit are refused, even on a small stack.

use tribunal_frontend::Language::{self, *};

use crate::{program, refused, run};

fn on_a_small_stack(test: impl FnOnce() + Send + 'static) {
    let thread = std::thread::Builder::new().stack_size(256 << 10);
    thread.spawn(test).unwrap().join().unwrap();
}

/// A program whose result is the value of `expression`.
fn returning(language: Language, expression: &str) -> String {
    match language {
        Simple => format!("fn main() {{ return {expression}; }}"),
        Rue => format!("fn main() {{ {expression} }}"),
        Reaver => format!("int main() {{ int x; return {expression}; }}"),
        Zirco => format!("fn main(): int {{ int x; return {expression}; }}"),
        _ => expression.to_owned(),
    }
}

fn numbered(count: usize, piece: impl Fn(usize) -> String) -> String {
    (0..count).map(piece).collect()
}

/// A program for each way to nest, `depth` levels deep, that returns 1 if `depth` is even.
fn nested(depth: usize) -> Vec<(Language, String)> {
    let nest = |open: &str, inner: &str, close: &str| {
        format!("{}{inner}{}", open.repeat(depth), close.repeat(depth))
    };
    let expressions = [
        (Rue, nest("(0 + ", "1", ")")),
        (Rue, nest("if 1 { ", "1", " }")),
        (Reaver, nest("-(", "1", ")")),
        (Reaver, nest("(x || ", "1", ")")),
        (Reaver, nest("x = ", "1", "")),
        (Zirco, nest("~", "1", "")),
        (Zirco, nest("", "1", " as int")),
        (Zirco, nest("(1 * ", "++x", ")")),
        (Holymer, nest("{ return ", "1", " }")),
        (Holymer, nest("let a = ", "1", " in a")),
        (Holymer, nest("(\\a -> ", "a", ")(1)")),
        (
            Holymer,
            nest("\\ -> ", "1 in f", "()").replacen('\\', "let f = \\", 1),
        ),
        (
            Holymer,
            format!("let f: {} = 1 in f", nest("(", "num", ")")),
        ),
    ];
    let statements = [
        (
            Reaver,
            format!("int main() {{ {} }}", nest("while (1) {", "return 1;", "}")),
        ),
        (
            Zirco,
            format!("fn main(): int {}", nest("{ for (;;) ", "return 1;", "}")),
        ),
    ];
    let expressions = expressions.map(|(language, text)| (language, returning(language, &text)));
    expressions.into_iter().chain(statements).collect()
}

#[test]
fn a_thousand_levels_of_anything_compile() {
    on_a_small_stack(|| {
        for (language, source) in nested(1000) {
            assert_eq!(run(&program(language, &source)).0, 1, "{source:.80}");
        }
    });
}

/// Up to some depth the stack is looked at only once.
#[test]
fn so_do_a_few_levels() {
    on_a_small_stack(|| {
        for (language, source) in (2..=20).step_by(2).flat_map(nested) {
            assert_eq!(run(&program(language, &source)).0, 1, "{source}");
        }
    });
}

#[test]
fn deeper_nesting_is_one_error() {
    on_a_small_stack(|| {
        for (language, source) in nested(100_000) {
            let errors = refused(&program(language, &source));
            assert!(errors.first().message.contains("nesting"), "{errors}");
            assert_eq!(errors.iter().len(), 1, "{errors}");
        }
    });
}

#[test]
fn flat_shapes_are_not_nesting() {
    on_a_small_stack(|| {
        let sum = format!("{}0", "1 + ".repeat(100_000));
        let mut cases = Vec::from(
            [Simple, Rue, Reaver, Zirco, Holymer]
                .map(|language| (language, returning(language, &sum), 100_000)),
        );
        let arms = |arm: fn(usize) -> String| numbered(5000, arm);
        let statements = arms(|n| format!("if (4999 == {n}) return {n}; else "));
        let bindings = arms(|n| format!("let a = a + {} in ", n % 2));
        let functions = arms(|n| format!("fun f{n}() = f{}() + 1\n", n + 1));
        cases.extend([
            (Reaver, returning(Reaver, &sum.replace('+', "&&")), 0),
            (Reaver, format!("int main() {{ {statements}; }}"), 4999),
            (
                Zirco,
                format!("fn main(): int {{ {statements} return 0; }}"),
                4999,
            ),
            (
                Rue,
                returning(
                    Rue,
                    &(arms(|n| format!("if 4999 == {n} {{ {n} }} else ")) + "{}"),
                ),
                4999,
            ),
            (
                Holymer,
                arms(|n| format!("if 4999 == {n} then {n} else ")) + "0",
                4999,
            ),
            (Holymer, format!("let a = 0 in {bindings} a"), 2500),
            (Holymer, format!("{functions} fun f5000() = 0\n f0()"), 5000),
        ]);
        for (language, source, result) in cases {
            assert_eq!(run(&program(language, &source)).0, result, "{source:.80}");
        }
    });
}

#[test]
fn each_other_limit_has_its_refusal() {
    let doubling = numbered(50, |n| format!("let t{} = \\k -> k(t{n}, t{n})\n", n + 1));
    let squaring = numbered(50, |n| format!("let f{} = \\x -> f{n}(f{n}(x))\n", n + 1));
    let copying = "{ fun f(x) = { print(x); ".repeat(50)
        + &"() }; f(1); f(true) }".repeat(50).replace("}()", "};()");
    let cases = [
        (Rue, returning(Rue, &"9".repeat(1_000_000)), "out of range"),
        (Holymer, "9".repeat(400), "out of range"),
        (
            Holymer,
            format!("let t0 = 1\n{doubling}"),
            "type is too large",
        ),
        (
            Holymer,
            format!("let f0 = \\x -> \\k -> k(x, x)\n{squaring}"),
            "type is too large",
        ),
        (Holymer, copying, "too much generated code"),
        (Simple, " ".repeat((64 << 20) + 1), "64 MiB"),
        (
            Rue,
            format!("fn main() {{ {} }}", ")".repeat(16_000_000)),
            "tokens",
        ),
    ];
    on_a_small_stack(|| {
        for (language, source, message) in cases {
            let errors = refused(&program(language, &source));
            let last = errors.iter().last().unwrap();
            assert!(last.message.contains(message), "{errors}");
            assert!(errors.to_string().len() < 1000, "{errors}");
        }
    });
}
