//! Compiles a large file a few functions at a time, so that their trees stay in the cache, and on
//! several threads. A first parse skips the bodies, and finds what each part may call.
//!
//! The module is the same as from the whole file. At any error this gives up, and leaves the
//! diagnostics to that way.

use bumpalo::Bump;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use tribunal_ir::{DataId, DataItem, FuncId, Inst, Module, Symbol};

use crate::check::{Checker, Functions, Rules, WRAPPED_MAIN};
use crate::languages::{Check, Definition};
use crate::modules::{IO, parse_root};
use crate::program::{Program, text_of};
use crate::session::Session;
use crate::{limits, lower};

/// A part ends with the first function that takes it past this many bytes.
const PART_BYTES: usize = 8 << 10;
/// A smaller file fits in the cache as it is.
const LARGE_BYTES: usize = 64 << 10;

/// A large program, each of whose parts has been turned into a `T`.
pub struct Parts<T> {
    /// The module that [`compile`](crate::compile) gives, but that its functions have no blocks.
    pub outline: Module,
    /// In the order of their functions, each with the ids that its data has in the outline.
    pub parts: Vec<(T, Vec<DataId>)>,
}

/// Hands a large program to `consume` a few functions at a time, and keeps none of their IR. A part's
/// calls go by the ids of the whole, and its data is its own.
///
/// It gives nothing if `consume` does not, or if the program is small, has an error or imports a
/// file, or its language cannot be taken apart. [`compile`](crate::compile) takes them all.
pub fn compile_in_parts<T: Send>(
    program: &Program,
    consume: impl Fn(&Module) -> Option<T> + Sync,
) -> Option<Parts<T>> {
    let (language, text) = (program.language.definition()?, text_of(program).ok()?);
    each_part(program, language, &text, |part| {
        let consumed = consume(part);
        for function in part.functions.values_mut() {
            (function.blocks, function.values) = Default::default();
        }
        consumed
    })
}

pub(crate) fn compile(
    program: &Program,
    language: &'static Definition,
    text: &str,
) -> Option<Module> {
    Some(each_part(program, language, text, |_| Some(()))?.outline)
}

/// The outline is whatever `consume` leaves of the parts.
fn each_part<T: Send>(
    program: &Program,
    language: &'static Definition,
    text: &str,
    consume: impl Fn(&mut Module) -> Option<T> + Sync,
) -> Option<Parts<T>> {
    let Check::Functions(rules) = language.check else {
        return None;
    };
    // No part could tell that the whole has too many tokens.
    if !(LARGE_BYTES..limits::TOKENS).contains(&text.len()) {
        return None;
    }
    let arena = Bump::new();
    let mut session = Session::new(language, &arena);
    session.skips_blocks = true;
    let outline = [parse_root(&mut session, program, text)];
    let functions = Functions::declare(&mut session, &outline);
    let mut checker = Checker::new(&mut session, &arena, &outline, &functions, rules);
    let wrapped = checker.entry_point();
    let wrapper = checker.program;
    let has_imports = outline[0].imports.iter().any(|&it| session.text(it) != IO);
    if has_imports || session.reporter.count() > 0 {
        return None;
    }

    let mut starts = vec![0];
    for function in outline[0].functions() {
        let end = function.body.span.range().end;
        if end - starts[starts.len() - 1] > PART_BYTES {
            starts.push(end);
        }
    }
    starts.push(text.len());
    let consumed = |mut part| Some((consume(&mut part)?, part));
    let part = |arenas: &mut _, range: &[usize]| {
        let text = &text[range[0]..range[1]];
        consumed(compile_part(
            program, language, rules, &functions, text, arenas,
        )?)
    };
    let mut parts: Vec<_> = if rayon::current_num_threads() == 1 {
        // The pool's one thread would only add a heap of its own.
        let arenas = &mut Default::default();
        (starts.windows(2).map(|range| part(arenas, range))).collect::<Option<_>>()?
    } else {
        (starts.par_windows(2).map_init(Default::default, part)).collect::<Option<_>>()?
    };
    parts.push(consumed(lower::program(&wrapper))?);
    let mut whole = join(parts);
    if let Some(main) = wrapped {
        whole.outline.functions[FuncId::from_u32(main.0)].name = WRAPPED_MAIN.into();
    }
    Some(whole)
}

/// The functions of `text`, whose calls go by the numbers in the whole file.
fn compile_part(
    program: &Program,
    language: &'static Definition,
    rules: &'static Rules,
    functions: &Functions<'_>,
    text: &str,
    [syntax_arena, typed_arena]: &mut [Bump; 2],
) -> Option<Module> {
    syntax_arena.reset();
    typed_arena.reset();
    let mut session = Session::new(language, syntax_arena);
    let part = [parse_root(&mut session, program, text)];
    if session.reporter.count() > 0 {
        return None;
    }
    let mut checker = Checker::new(&mut session, typed_arena, &part, functions, rules);
    checker.bodies();
    let typed = checker.program;
    if session.reporter.count() > 0 {
        return None;
    }
    if text.len() > LARGE_BYTES {
        // The IR of a huge function can then have that memory.
        *syntax_arena = Bump::new();
    }
    Some(lower::program(&typed))
}

/// One module, in which each string of the parts stands once.
fn join<T>(modules: Vec<(T, Module)>) -> Parts<T> {
    let (mut whole, mut parts) = (Module::default(), Vec::new());
    let mut strings = FxHashMap::default();
    for (consumed, part) in modules {
        let share = |(_, data): (_, tribunal_ir::Data)| {
            let Some(DataItem::Str(text)) = data.items.into_iter().next() else {
                unreachable!("only closures are other data than strings");
            };
            let add =
                |text: &_| lower::add_data(&mut whole, "str", DataItem::Str(Clone::clone(text)));
            *strings.entry(text).or_insert_with_key(add)
        };
        let ids: Vec<_> = part.data.into_iter().map(share).collect();
        for (_, mut function) in part.functions {
            for value in function.values.values_mut().take_while(|_| !ids.is_empty()) {
                if let Inst::Address(Symbol::Data(id)) = &mut value.inst {
                    *id = ids[id.as_u32() as usize];
                }
            }
            whole.functions.push(function);
        }
        parts.push((consumed, ids));
    }
    Parts {
        outline: whole,
        parts,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Language;
    use crate::program::compile_whole;

    /// Both ways of compiling a thousand copies of `function`, with `#` as its number, and `main`.
    fn compile_both_ways(language: Language, function: &str, main: &str) -> [Option<Module>; 2] {
        let copies = (0..1000).map(|number| function.replace('#', &number.to_string()));
        let program = Program::new(language, "big", String::from_iter(copies) + main);
        let definition = language.definition().unwrap();
        [
            compile(&program, definition, &program.text),
            compile_whole(&program, definition, &program.text).ok(),
        ]
    }

    const ZIRCO: &str = "using \"io\"; // }
        fn f#(int n): int { /* { /* } */ */ io::println(\"}/*{\"); io::print(\"#\");
            if (n > #) { return big::g#(n / 2); } return f999(n + 1); }
        fn g#(int n): int -> f0(n) - #;\n";

    #[test]
    fn parts_give_the_same_module_as_the_whole() {
        let reaver =
            "int f#(int n) { while (n > #) { rp(\"}{ #\"); n = f500(n) / 2; } return n; }\n";
        let rue = "fn f#(n) { if n <= # { f0(n / 2) + f999(n) } else { let x = n * # x + x } }\n";
        for (language, function, main) in [
            (Language::Reaver, reaver, "int main() { return f7(1); }"),
            (Language::Rue, rue, "fn main(n) { f7(n) }"),
            (Language::Zirco, ZIRCO, "fn main(): int -> f7(1);"),
        ] {
            let [parts, whole] = compile_both_ways(language, function, main);
            assert!(parts.is_some() && parts == whole, "{language}");
        }
    }

    #[test]
    fn an_error_anywhere_is_left_to_the_whole() {
        for main in [
            "",
            "fn main(): int { return f7(); }",
            "fn main(): int { return h7(1); }",
            "fn main(): int { return 1 +; }",
            "fn main(): int { return 1;",
            "fn main(): int { return 1; } fn f3(): int -> 1;",
            "fn main(): int { return 1; } /*",
        ] {
            assert!(
                compile_both_ways(Language::Zirco, ZIRCO, main) == [None, None],
                "{main}"
            );
        }
    }
}
