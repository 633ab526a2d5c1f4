//! What Holymer's types allow, and the shape of the code for closures.

use tribunal_frontend::Language::Holymer;

use crate::{lowered, program, refused, run};

#[track_caller]
fn prints(source: &str, expected: &str) {
    assert_eq!(run(&program(Holymer, source)).1, expected);
}

/// How many times `text` appears in the IR.
#[track_caller]
fn count(text: &str, source: &str) -> usize {
    lowered(&program(Holymer, source))
        .to_string()
        .matches(text)
        .count()
}

#[test]
fn overloaded_operators_are_polymorphic() {
    prints(
        r#"fun twice(x) = x + x; print(twice(2)); print(twice("ab"))"#,
        "4abab",
    );
    prints(
        r#"let show = print; show(1); show("a"); show(true); show(())"#,
        "1atrue()",
    );
    prints(
        r#"let same = \a, b -> a == b; print(same(0, -0)); print(same("a" + "b", "ab"))"#,
        "truetrue",
    );
    prints(
        r#"let prefix = ">"
           fun even(x, n) = if n == 0 then { print(prefix); print(x) } else odd(x + x, n - 1)
           fun odd(x, n) = { fun pair(y) = { print(x); print(y) }; pair(n); pair(";"); even(x, n) }
           even(1, 1); odd("a", 0)"#,
        "202;>2a0a;>a",
    );
}

#[test]
fn a_value_with_effects_is_not_copied() {
    let join = r#"let join = { print("once"); \a, b -> a + b }; print(join("a", "b"))"#;
    prints(join, "onceab");
    let errors = refused(&program(Holymer, &format!("{join}; join(1, 2)")));
    assert!(
        errors
            .first()
            .message
            .contains("expected `str`, found `num`")
    );
}

#[test]
fn the_arrow_of_a_lambda_is_told_from_the_arrow_of_a_type() {
    prints(r"print((\x: () -> x)(()))", "()");
    prints(
        r"print((\f: () -> num, y: (num) -> f() + y)(\ -> 1, 2))",
        "3",
    );
    prints(
        r"print((\f: (num) -> (num) -> num -> f(1)(2))(\a -> \b -> a - b))",
        "-1",
    );
}

#[test]
fn only_a_closure_that_captures_allocates() {
    let closed =
        r"fun apply(f, x) = f(x); fun down(n) = apply(\m -> down(m), n); apply(println, 1)";
    assert_eq!(count("alloc", closed), 0);
    let mutual = "let k = 1; fun a(n) = b(n - k); fun b(n) = if n < 0 then 0 else a(n); a(9)";
    assert_eq!(count("alloc", mutual), 1);
}

#[test]
fn code_is_copied_only_for_overloaded_operators() {
    assert_eq!(count("fn @", r#"fun id(x) = x; id(1); id("a"); id(id)"#), 2);
    assert_eq!(
        count("fn @", r#"fun add(x) = x + x; add(1); add(2); add("a")"#),
        3
    );
}

#[test]
fn every_tail_position_has_a_tail_call() {
    let bodies = [
        "if n > 0 then f(n)",
        "n > 0 && (n < 9 || f(n))",
        "let m = n in f(m)",
        "{ if n > 0 then return f(n); 1 }",
        "{ print(n); f(n); }",
    ];
    for body in bodies {
        assert_eq!(
            count("tail_call @f(", &format!("fun f(n) = {body}")),
            1,
            "{body}"
        );
    }
}
