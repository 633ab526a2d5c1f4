//! Each mistake gives one error, and does not hide the next.

use tribunal_frontend::Language::{self, *};

use crate::{program, refused};

/// `expected` has the line of every error and a part of its message.
#[track_caller]
fn check(language: Language, source: &str, expected: &[(usize, &str)]) {
    let errors = refused(&program(language, source));
    assert_eq!(errors.iter().len(), expected.len(), "{errors}");
    for (error, &(line, message)) in errors.iter().zip(expected) {
        assert!(
            error.line == line && error.message.contains(message),
            "{errors}"
        );
    }
}

#[test]
fn syntax_and_name_errors_come_from_one_run() {
    check(
        Reaver,
        "int f(int a) {\n  int b = a +;\n  return b + c;\n}\n\
         int main() {\n  f(1, 2)\n  return g();\n}",
        &[
            (2, "expected an expression"),
            (3, "`c`"),
            (6, "expected `;`"),
            (7, "`g`"),
        ],
    );
    check(
        Rue,
        "fn main() {\n  let a = 1;\n  let b = -a\n  a + b + c\n}",
        &[(2, "semicolons"), (3, "unary minus"), (4, "`c`")],
    );
    check(
        Simple,
        "fn main() {\n  let a = 1 * 2;\n  let b = (a);\n  return a + b + c;\n}",
        &[(2, "`*`"), (3, "parentheses"), (4, "`c`")],
    );
    check(
        Zirco,
        "fn main(): int {\n  let a: int = 1;\n  bool b = 2;\n  if (b) { a += ; }\n  return a;\n}",
        &[
            (2, "`let`"),
            (3, "mismatched"),
            (4, "expected an expression"),
        ],
    );
    check(
        Holymer,
        "let a = (1 +)\nlet b = a + true\nprintln(c)\nb + 1",
        &[(1, "expected an expression"), (2, "mismatched"), (3, "`c`")],
    );
}

#[test]
fn a_foreign_statement_is_one_error() {
    check(
        Reaver,
        "int main() {\n  for (int i = 0; i < 3; i++) {\n    rp(i);\n  }\n  return 0;\n}",
        &[(2, "`for`")],
    );
    check(
        Rue,
        "fn main() {\n  for i in 0..9 {\n    i\n  }\n}",
        &[(2, "`for`")],
    );
    check(
        Rue,
        "fn main() {\n  let n = 3\n  whle n > 0 {\n    n = 0\n  }\n}",
        &[(3, "")],
    );
    check(
        Rue,
        "fn main() {\n  let mut n = 3\n  return n\n}",
        &[(2, "`mut`"), (3, "`return`")],
    );
    check(
        Holymer,
        "let n = 1\nwhile n < 3 {\n  println(n)\n}\nn",
        &[(2, "loops")],
    );
    check(
        Zirco,
        "fn main(): int {\n  retrun 0;\n}",
        &[(2, "expected `;`")],
    );
}

#[test]
fn an_unbalanced_brace_is_one_error() {
    check(
        Reaver,
        "int f() {\n  if (1) {\n    return 1;\n}\nint main() {\n  return f();\n}",
        &[(5, "expected `}`")],
    );
    check(
        Zirco,
        "fn main(): int {\n  int a = 1; }\n  a++;\n  return a;\n}",
        &[(3, "expected `fn`")],
    );
    check(
        Rue,
        "fn main() {\n  if 1\n    2\n  }\n  3\n}",
        &[(3, "expected `{`")],
    );
    check(Holymer, "{ let a = 1 }\na }\na }", &[(2, "`}`")]);
}

#[test]
fn a_broken_definition_still_defines_its_name() {
    check(
        Zirco,
        "fn f() -> int { return 1; }\nfn main(): int -> f();",
        &[(1, "`:`")],
    );
    check(
        Reaver,
        "void f() {}\nint main() { return f(); }",
        &[(1, "`void`")],
    );
    check(
        Holymer,
        "fun f(n) = g(n)\nfun g(n) = n *\n)\nfun h() = f(1)\nh()",
        &[(3, "`)`")],
    );
}

#[test]
fn an_unknown_name_or_type_is_reported_once() {
    check(
        Reaver,
        "int main() {\n  x = 1;\n  return x + x;\n}",
        &[(2, "`x`")],
    );
    check(
        Zirco,
        "fn main(): int {\n  double d = -(x + 1) * 2f;\n  \
         if (!x && 5000000000 < x) { x++; }\n  return x;\n}",
        &[(2, "`x`")],
    );
    check(
        Holymer,
        "let a = 1 + \"s\"\na + \"t\"\na(1)",
        &[(1, "mismatched")],
    );
}

#[test]
fn a_faulty_definition_does_not_spoil_its_uses() {
    check(
        Holymer,
        "fun add(a, b) = a + b\nadd(true, false)",
        &[(2, "mismatched")],
    );
    check(Holymer, "fun f() = \\ -> x\nf()(1)", &[(1, "`x`")]);
    check(
        Rue,
        "fn main() {\n  let = 1\n  n\n}",
        &[(2, "expected a name")],
    );
    check(
        Zirco,
        "fn main(): int {\n  for int i; i < 3; i++) {}\n  return 0;\n}",
        &[(2, "expected `(`")],
    );
}

#[test]
fn a_lexical_fault_is_one_error() {
    check(
        Reaver,
        "int main() {\n  rp(\"one\n  two\");\n}",
        &[(2, "unterminated")],
    );
    check(Reaver, "int main() {\n  return 1 @ 2;\n}", &[(2, "`@`")]);
    check(
        Reaver,
        "int main() {\n  /* it's { */ return x;\n}",
        &[(2, "comments"), (2, "`x`")],
    );
    check(
        Zirco,
        "fn main(): int {\n  /* /* */\n  return 0;\n}",
        &[(2, "unterminated")],
    );
    check(
        Holymer,
        "println(“a (b”)\n2 − 1",
        &[(1, "curly quote"), (2, "minus")],
    );
}
