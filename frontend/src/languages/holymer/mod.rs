//! Holymer: a functional language with closures, type inference and proper tail calls.
//!
//! Three passes check it. `resolve` binds names and sorts neighbouring functions into groups,
//! `infer` finds the types, and `elaborate` builds the typed tree.

mod annotation;
mod by_place;
mod components;
mod elaborate;
mod grammar;
mod infer;
mod mismatch;
mod resolve;
mod types;

use super::{Check, Definition};
use crate::lexer::{Comments, Kind, Lexicon, Names, Numbers, Strings};
use crate::parser::Absent;
use crate::session::Session;
use crate::syntax::{Items, Module};
use crate::typed;

pub(super) static DEFINITION: Definition = Definition {
    title: "Holymer",
    lexicon: Lexicon {
        keywords: KEYWORDS,
        names: Names::Ascii,
        comments: Comments::Line,
        numbers: Numbers::Fractions,
        strings: Strings::Escaped,
        has_increments: false,
    },
    absent: ABSENT,
    parse: grammar::program,
    at_item: |_| false,
    check: Check::Own(check),
};

const KEYWORDS: &[Kind] = {
    use Kind::*;
    &[If, Then, Else, Let, In, Fun, Return, True, False]
};

const ABSENT: &[Absent] = &[
    Absent::new(
        "while for loop break continue",
        "loops",
        "write a `fun` that calls itself; a tail call uses no stack",
    ),
    Absent::new("fn def func function", "{}", "write `fun <right> = ...`"),
    Absent::new("=>", "{}", "write a function as `\\<left> -> <after>`"),
    Absent::new(
        "+= -= *= /= %= ++ -- mut var",
        "assignment",
        "bind the name again: `let <update>`",
    ),
    Absent::new(
        "rec",
        "{}",
        "write `fun <right> = ...`, which can call itself",
    ),
    Absent::new(
        "& | ^ ~ << >>",
        "bitwise operators",
        "use `*`, `/` and `%` with powers of two, or `&&` and `||`",
    ),
    Absent::new("=== !==", "{}", "write `==` or `!=`"),
    Absent::new("match ?", "{}", "write `if condition then a else b`"),
    Absent::new(
        "[",
        "lists",
        "a closure can hold several values: `\\f -> f(a, b)`",
    ),
];

fn check<'a>(session: &mut Session<'a>, modules: &[Module<'a>]) -> typed::Program<'a> {
    let Items::Script(script) = modules[0].items else {
        unreachable!("the grammar builds a script");
    };
    let (script, names) = resolve::script(session, script);
    let inferred = infer::script(session, &names, script);
    if session.reporter.count() > 0 {
        return typed::Program::default();
    }
    elaborate::script(session, &names, inferred, script)
}
