//! A program as a file for a bug report: no header, no type names of ours, and only those parts of
//! the runtime that it uses.

use std::collections::BTreeSet;

use tribunal_ir::{BinaryOp, HEAP_LIMIT, Inst, Type};

use super::operand::{Operand, Sign, words};
use super::unit::Unit;
use super::{BUILTINS, Form, PRELUDE, Style, chooser};

const STANDALONE: &str = include_str!("standalone.c");

const SPELLINGS: &[(&str, &str)] = &[
    ("u8", "unsigned char"),
    ("u16", "unsigned short"),
    ("u32", "unsigned"),
    ("u64", "unsigned long"),
    ("i8", "signed char"),
    ("i16", "short"),
    ("i32", "int"),
    ("i64", "long"),
    ("f32", "float"),
    ("f64", "double"),
    ("size_t", "unsigned long"),
    ("uintptr_t", "unsigned long"),
    ("ADDRESS", "(unsigned long)"),
    ("BYTES", "(char *)"),
    ("RUNTIME", "static"),
];

const SHORT_LONG_SPELLINGS: &[(&str, &str)] = &[
    ("u64", "unsigned long long"),
    ("i64", "long long"),
    ("size_t", "unsigned"),
    ("ADDRESS", "(unsigned long long)(unsigned long)"),
    ("BYTES", "(char *)(unsigned long)"),
];

const LITTLE_ENDIAN_SPELLINGS: &[(&str, &str)] = &[("rt_copy", "memcpy")];

const GNU_SPELLINGS: &[(&str, &str)] = &[
    ("rt_popcnt", "__builtin_popcountll"),
    ("rt_clz", "__builtin_clzll"),
    ("rt_ctz", "__builtin_ctzll"),
    ("rt_bswap", "__builtin_bswap64"),
];

/// The text of `unit`, and then a function called `name` that runs it.
fn with_main(unit: &Unit, name: &str) -> String {
    let expected = unit.profile.as_ref().and_then(|it| it.result);
    let status = expected.map_or("0".to_owned(), |it| {
        let literal = Operand::integer(Type::I64, it, Sign::Signed);
        format!("result != {literal}")
    });
    let long = if unit.style.has_short_longs {
        "ll"
    } else {
        "l"
    };
    format!(
        "{unit}int {name}(void) {{\n{}    printf(\"returned %{long}d\\n\", result);\n    return {status};\n}}\n",
        unit.entry()
    )
}

/// One program, or several that have the same style.
pub(super) fn emit(units: &[Unit]) -> String {
    let program = match units {
        [unit] => with_main(unit, "main"),
        _ => {
            let names = Vec::from_iter((0..units.len()).map(|it| format!("main{it}")));
            let each = units.iter().zip(&names);
            String::from_iter(each.map(|(unit, name)| with_main(unit, name))) + &chooser(&names)
        }
    };
    let style = units[0].style;
    let limit = format!("#define HEAP_LIMIT {HEAP_LIMIT}u");
    let runtime = [STANDALONE, BUILTINS, &limit, PRELUDE].map(|it| respelled(it, style));
    let definitions: Vec<_> = runtime
        .iter()
        .flat_map(|it| definitions(it))
        .filter(|(name, _)| !name.starts_with("__builtin"))
        .collect();
    let (program, mut text) = (respelled(&program, style), String::new());
    if units.iter().any(has_float_sum) {
        let pragma = PRELUDE
            .lines()
            .skip_while(|it| !it.starts_with("#if"))
            .take(3);
        text.extend(pragma.flat_map(|line| [line, "\n"]));
    }
    add_definitions(&mut text, &program, &definitions, &mut BTreeSet::new());
    text + &program
}

fn has_float_sum(unit: &Unit) -> bool {
    let mut values = unit
        .module
        .functions
        .values()
        .flat_map(|it| it.values.values());
    values.any(|it| matches!(it.inst, Inst::Binary(BinaryOp::FAdd | BinaryOp::FSub, ..)))
}

/// `text` with C's own words for ours, outside its strings.
fn respelled(text: &str, style: &Style) -> String {
    let tables = [
        (SHORT_LONG_SPELLINGS, style.has_short_longs),
        (LITTLE_ENDIAN_SPELLINGS, !style.is_big_endian),
        (GNU_SPELLINGS, style.has(Form::Gnu)),
        (SPELLINGS, true),
    ];
    let spellings = tables.iter().filter(|it| it.1).flat_map(|it| it.0);
    let (mut result, mut is_quoted) = (String::new(), false);
    for piece in text.split_inclusive(|c: char| !c.is_ascii_alphanumeric() && c != '_') {
        let word = words(piece).next().unwrap_or_default();
        let spelling = spellings
            .clone()
            .find(|&&(ours, _)| ours == word && !is_quoted);
        result += spelling.map_or(word, |&(_, theirs)| theirs);
        result += &piece[word.len()..];
        is_quoted ^= piece.ends_with('"');
    }
    result
}

/// Each definition at the top level of `text`, with the name that it defines. Of a choice between
/// two that the preprocessor makes, it has the portable one.
fn definitions(text: &str) -> Vec<(&str, String)> {
    let (mut found, mut is_skipping): (Vec<(&str, String)>, _) = (Vec::new(), false);
    let mut is_in_comment = false;
    for line in text.lines().filter(|it| !it.is_empty()) {
        is_in_comment |= line.starts_with("/*");
        is_skipping |= line.starts_with("#if");
        match line {
            _ if is_in_comment => is_in_comment = !line.ends_with("*/"),
            "#else" | "#endif" => is_skipping = false,
            _ if is_skipping || line.starts_with("#include") || is_respelled(line) => {}
            _ if line.starts_with([' ', '}']) => found
                .last_mut()
                .into_iter()
                .for_each(|(_, text)| *text += &format!("{line}\n")),
            _ => found.push((defined_name(line), format!("{line}\n"))),
        }
    }
    found
}

/// Whether `line` defined a name of ours for one of C's types or casts.
fn is_respelled(line: &str) -> bool {
    line.starts_with("typedef") && !line.contains('(') || line.starts_with("#define (")
}

fn defined_name(line: &str) -> &str {
    let name = match line
        .strip_prefix("#define")
        .or(line.find("(*rt_").map(|at| &line[at..]))
    {
        Some(rest) => words(rest).next(),
        None => line
            .split(['(', ';'])
            .next()
            .and_then(|it| words(it).last()),
    };
    name.unwrap_or_default()
}

/// Adds the first definition of each name that `user` mentions, after those that it needs itself.
fn add_definitions<'a>(
    text: &mut String,
    user: &str,
    definitions: &[(&'a str, String)],
    added: &mut BTreeSet<&'a str>,
) {
    for word in words(user) {
        if let Some((name, definition)) = definitions.iter().find(|&&(name, _)| name == word)
            && added.insert(name)
        {
            add_definitions(text, definition, definitions, added);
            *text += definition;
        }
    }
}
