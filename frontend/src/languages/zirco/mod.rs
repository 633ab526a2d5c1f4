//! Zirco: a statically typed language of C's family, with six types and modules.

mod expression;
mod grammar;

use super::{Check, Definition};
use crate::check::{Redeclaration, Rules, Types};
use crate::lexer::{Comments, Kind, Lexicon, Names, Numbers, Strings};
use crate::parser::Absent;

pub(super) static DEFINITION: Definition = Definition {
    title: "Zirco",
    lexicon: Lexicon {
        keywords: KEYWORDS,
        names: Names::WithDollar,
        comments: Comments::LineAndNestedBlock,
        numbers: Numbers::PrefixesAndSuffix,
        strings: Strings::Printable,
        has_increments: true,
    },
    absent: ABSENT,
    parse: grammar::module,
    at_item: |p| p.at(Kind::Fn) || p.at(Kind::Using),
    check: Check::Functions(&RULES),
};

const RULES: Rules = Rules {
    types: Types::Declared,
    redeclaration: Redeclaration::Refused,
    main_parameters: 0,
};

const KEYWORDS: &[Kind] = {
    use Kind::*;
    &[
        Int, Uint, Float, Double, String, Bool, Fn, Using, If, Else, While, For, Break, Continue,
        Return, As, True, False,
    ]
};

const ABSENT: &[Absent] = &[
    Absent::new("void", "{}", "leave the result out, with its `:`"),
    Absent::new(
        "char short long unsigned str i32 u32 i64 u64 f32 f64",
        "type {}",
        grammar::TYPES,
    ),
    Absent::new(
        "const mut",
        "{}",
        "remove it; every variable can be assigned",
    ),
    Absent::new("do loop", "{} loop", "write `while (condition) { ... }`"),
    Absent::new("switch match ?", "{}", "write `if` and `else`"),
    Absent::new(
        "import use include",
        "{}",
        "write `using` and the module's name in quotes",
    ),
    Absent::new("[", "arrays", grammar::TYPES),
    Absent::new(
        "struct class .",
        "structures or methods",
        "a module's function is called as `<left>::<right>`",
    ),
    Absent::new(
        "print println printf",
        "global {}",
        "write `io::print` or `io::println`",
    ),
];
