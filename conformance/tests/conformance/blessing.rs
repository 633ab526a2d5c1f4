//! Rewriting expectations.

use tribunal_conformance::{BlessError, Config, Judge, Limits, Status, bless, parse_cases};

fn blessed(text: &str, judge: Judge) -> Result<String, BlessError> {
    let (judges, mut blessings) = ([judge], Vec::new());
    for case in parse_cases("t.toml", text).unwrap() {
        blessings.extend(case.run(&judges, Limits::default()).unwrap().blessing()?);
    }
    bless(text, &blessings)
}

fn file(source: &str, expectation: &str) -> String {
    format!(
        "# Mine.\nlang = \"reaver\"\n\n[[case]]  # first\nname   = 'a'\nsource = '''\n{source}\n'''\n\
         {expectation}\n# Next.\n[[case]]\nname = \"b\"\nresult = 0x10\nsource = 'int main() {{ return 16; }}'"
    )
}

#[track_caller]
fn check(body: &str, before: &str, after: &str) {
    let source = format!("int main() {{ {body} }}");
    let x64 = Config::default().judge("x64").unwrap();
    let text = blessed(&file(&source, before), x64.clone()).unwrap();
    assert_eq!(text, file(&source, after));
    let cases = parse_cases("t.toml", &text).unwrap();
    assert_eq!(
        cases[0].run(&[x64], Limits::default()).unwrap().status(),
        Status::Passed
    );
}

#[test]
fn only_the_stale_values_change() {
    check("return -2;", "", "result = -2\n");
    check(
        "rp(1); return 2;",
        "",
        "result = 2\nstdout = \"\"\"\n1\n\"\"\"\n",
    );
    check("return -2;", "exit  = 3  # why\n", "exit  = 254  # why\n");
    check(
        "return 1 / 0;",
        "result = 3\nspec = []\n",
        "trap = \"division-by-zero\"\nspec = []\n",
    );
    check(
        "rp(1);",
        "stdout = \"1\\n\"\nresult = 3\n",
        "stdout = \"1\\n\"\nresult = 0\n",
    );
    check("rp(1);", "result = 3\n", "result = 0\n");
    check("return 1;", "error = { line = 1 }\n", "result = 1\n");
    check(
        "return x;",
        "error = { line = 1 }\n",
        "error = { line = 1 }\n",
    );
}

#[test]
fn a_rejection_is_written_with_its_place() {
    let text = blessed(
        &file("int main() { return x; }", "result = 1\nstdout = 'a'\n"),
        Judge::interpreter(),
    )
    .unwrap();
    assert!(
        text.contains("error = { line = 1, column = 21, contains = "),
        "{text}"
    );
    assert!(parse_cases("t.toml", &text).is_ok());
}

#[test]
fn nothing_is_blessed_on_which_the_judges_disagree() {
    let zero = tribunal_ir::parse("fn @main() -> i64 {\nz: i64 = const 0\nreturn z\n}").unwrap();
    let wrong = Judge::interpreter().transformed("wrong", move |module| *module = zero.clone());
    let refusal = blessed(&file("int main() { return 5; }", ""), wrong);
    assert_eq!(refusal, Err(BlessError::Disagreement));
}
