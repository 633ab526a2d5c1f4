//! What an error says, and how it is drawn.

use tribunal_frontend::Language::{self, *};

use crate::{program, refused};

#[track_caller]
fn rendered(language: Language, source: &str) -> String {
    refused(&program(language, source)).render(false)
}

#[test]
fn an_error_shows_its_place_its_line_and_a_hint() {
    assert_eq!(
        rendered(
            Reaver,
            "int main() {\n    int total = 1;\n    return totl;\n}"
        ),
        "\
error: undeclared variable `totl`
 --> test.rv:3:12
  |
3 |     return totl;
  |            ^^^^
  |
  = help: did you mean `total`?
"
    );
}

#[test]
fn a_type_error_shows_where_each_type_came_from() {
    assert_eq!(
        rendered(
            Holymer,
            "fun half(x) = x / 2\nlet name = \"Ada\"\nhalf(name)"
        ),
        "\
error: mismatched types: expected `num`, found `str`
 --> test.hlm:3:6
  |
1 | fun half(x) = x / 2
  |                 - `num` comes from here
  |
2 | let name = \"Ada\"
  |            ----- `str` comes from here
  |
3 | half(name)
  |      ^^^^
  |
  = help: nothing converts by itself, so change one of the two
"
    );
}

#[test]
fn hints_say_what_to_write() {
    let cases = [
        (Rue, "fn main() { let x = 1 -x * -x }", "`0 - x`"),
        (Rue, "fn count(n) { n } fn main() { cuont(1) }", "`count`"),
        (Rue, "fn mian() { 1 }", "`mian`"),
        (Reaver, "int main() { return 7 % 2; }", "`7 - 7 / 2 * 2`"),
        (Reaver, "int main() { int i; i++; }", "`i = i + 1`"),
        (
            Reaver,
            "int main() { int n; n *= n + 2; }",
            "`n = n * (n + 2)`",
        ),
        (Reaver, "int main() { return !f(1); }", "`f(1) == 0`"),
        (
            Reaver,
            "#include <stdio.h>\nint main() {}",
            "needs no header",
        ),
        (
            Rue,
            "fn main() { if 1 < 2 && 3 < 4 { 1 } }",
            "`if 1 < 2 { 3 < 4 } else",
        ),
        (Zirco, "fn f(int n) { if (n = 5) {} }", "`n == 5`"),
        (Zirco, "fn f(int n) { if (n + 1) {} }", "`(n + 1) != 0`"),
        (Zirco, "fn f(int n) { double d = n; }", "`n as double`"),
        (Zirco, "fn f() { float x = 2.5f; }", "write `2.5`"),
        (Zirco, "fn f(float x) { x = 2.5f * x; }", "write `2.5`"),
        (Holymer, "let y = 5\n-y", "starts with `-y` continues"),
        (Holymer, "let n = 1; if n = 5 then 1 else 2", "`n == 5`"),
        (
            Holymer,
            "fun f(a: string): num = a; f(true)",
            "did you mean `str`",
        ),
        (Reaver, "int main() { return 0x20; }", "`32`"),
        (Reaver, "int main() { retrun 1; }", "`return`"),
        (Zirco, "fn f() -> uint { return 1; }", "`fn f(): uint {"),
        (
            Zirco,
            "fn main(): int { let x: double = 1; }",
            "`double x = ",
        ),
        (Zirco, "fn f() { Int n = 1; }", "`int`"),
        (Zirco, "fn f(x: bool) {}", "`bool x`"),
        (Zirco, "fn f(): dobule -> 1;", "`double`"),
        (Zirco, "fn f() { io::printn(1); }", "did you mean `print"),
        (Zirco, "fn f() { io.println(1); }", "`io::println(1)`"),
        (Holymer, "let f(x) = x", "`fun f(x) = ...`"),
        (
            Zirco,
            r#"fn f() { io::print("a \"b\""); }"#,
            "ends the string",
        ),
        (Holymer, "let p = (1, 2)", "one value"),
        (Holymer, "println(1)\n-2", "continues the line before"),
        (
            Holymer,
            "{ if true then { return 1 }; 2 }",
            "innermost braces",
        ),
        (Holymer, "prinln(1)", "`println`"),
        (Holymer, "let f = x => x", "`\\x -> x`"),
    ];
    for (language, source, hint) in cases {
        let errors = refused(&program(language, source));
        assert!(
            errors.first().hint.as_ref().unwrap().contains(hint),
            "{errors}"
        );
    }
}

#[test]
fn a_valid_slip_gets_a_warning() {
    let warnings = |source| {
        let warnings = program(Holymer, source).warnings();
        Vec::from_iter(warnings.into_iter().map(|it| (it.line, it.message)))
    };
    assert_eq!(
        warnings("fun f(s: string) = s\nlet y = 1\nlet x = y\n-y"),
        [
            (1, "`string` is a type variable here, not a type".into()),
            (
                4,
                "a line that starts with `-y` continues the line before".into()
            )
        ]
    );
    assert_eq!(warnings("fun f(s: a) = s; let y = 1;\n-y\n- y"), []);
}

#[test]
fn a_pasted_character_is_named_with_its_replacement() {
    let characters = [
        ("\u{A0}", "no-break space", "ordinary space"),
        ("\u{200B}", "zero-width", "delete it"),
        ("“a”", "curly quote", "straight `\"`"),
        ("−", "Unicode minus", "`-`"),
        ("；", "full-width", "`;`"),
    ];
    let contexts = [
        (Simple, "fn main() { return 1 ", "1; }"),
        (Rue, "fn main() { 1 ", "1 }"),
        (Reaver, "int main() { return 1 ", "1; }"),
        (Zirco, "fn main(): int { return 1 ", "1; }"),
        (Holymer, "1 ", "1"),
        (
            Ir,
            "fn @main() -> i64 {\nv: i64 = const ",
            "1\n return v\n}",
        ),
    ];
    for (language, before, after) in contexts {
        let column = before.lines().last().unwrap().len() + 1;
        for (pasted, name, replacement) in characters {
            let errors = refused(&program(language, &format!("{before}{pasted}{after}")));
            let first = errors.first();
            assert!(
                first.message.contains(name) && first.column == column,
                "{errors}"
            );
            assert!(
                first.hint.as_ref().unwrap().contains(replacement),
                "{errors}"
            );
        }
    }
}

#[test]
fn columns_count_characters() {
    let errors = refused(&program(Holymer, "\n\"héllo\" + wörld_"));
    let first = errors.first();
    assert_eq!(
        (first.line, first.column, first.end_line, first.end_column),
        (2, 12, 2, 13)
    );
}

#[test]
fn the_number_of_errors_is_capped() {
    let body: String = (0..500).map(|n| format!("v{n};\n")).collect();
    let errors = refused(&program(Reaver, &format!("int main() {{\n{body}}}")));
    assert_eq!((errors.iter().len(), errors.first().line), (20, 2));
    assert!(errors.is_truncated());
    assert!(
        errors
            .render(false)
            .ends_with("only the first 20 errors are shown\n")
    );
}

#[test]
fn long_lines_and_names_are_cut_but_columns_stay_true() {
    let (terms, name) = ("1 + ".repeat(10_000), "x".repeat(10_000));
    let text = rendered(Holymer, &format!("{terms}{name} + {terms}1"));
    assert!(
        text.contains("test.hlm:1:40001") && text.len() < 600,
        "{text}"
    );
}

#[test]
fn control_characters_are_escaped() {
    let text = rendered(Holymer, "\"\u{1B}[2J\u{7}\u{202E}\" + \0");
    assert!(
        text.contains(r#""\u{1b}[2J\u{7}\u{202e}" + \u{0}"#),
        "{text}"
    );
    assert!(text.chars().all(|c| c == '\n' || !c.is_control()), "{text}");
}

#[test]
fn colour_changes_only_the_styling() {
    let errors = refused(&program(Holymer, "let a = 1\n!a"));
    let styled = errors.render(true);
    let mut pieces = styled.split('\u{1B}');
    let first = pieces.next().into_iter();
    let plain: String = first
        .chain(pieces.map(|piece| piece.split_once('m').unwrap().1))
        .collect();
    assert_ne!(styled, plain);
    assert_eq!(plain, errors.render(false));
}

#[test]
fn languages_are_found_by_name_and_extension() {
    for &language in Language::ALL {
        assert_eq!(language.to_string().parse(), Ok(language));
        let path = format!("a b/é.{}", language.extension().to_uppercase());
        assert_eq!(Language::from_path(path), Some(language));
    }
    let error = |name: &str| name.parse::<Language>().unwrap_err().to_string();
    assert!(error("reever").ends_with("did you mean `reaver`?"));
    assert!(error("hlm").ends_with("did you mean `holymer`?"));
    assert!(error("cobol").contains("simple, rue, reaver, zirco, holymer, ir"));
}
