//! Compiles a large file a few functions at a time, so that their trees stay in the cache, and on
//! several threads. A first parse skips the bodies, and finds what each part may call.
//!
//! The module is the same as from the whole file. At any error this gives up, and leaves the
//! diagnostics to that way.

use bumpalo::Bump;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use tribunal_ir::{DataItem, FuncId, Inst, Module, Symbol};

use crate::check::{Checker, Functions, Rules, WRAPPED_MAIN};
use crate::languages::{Check, Definition};
use crate::modules::{IO, parse_root};
use crate::program::Program;
use crate::session::Session;
use crate::{limits, lower};

/// A part ends with the first function that takes it past this many bytes.
const PART_BYTES: usize = 8 << 10;

pub(crate) fn compile(
    program: &Program,
    language: &'static Definition,
    text: &str,
) -> Option<Module> {
    let Check::Functions(rules) = language.check else {
        return None;
    };
    // No part could tell that the whole has too many tokens.
    if !(8 * PART_BYTES..limits::TOKENS).contains(&text.len()) {
        return None;
    }
    let arena = Bump::new();
    let mut session = Session::new(language, &arena);
    session.skips_blocks = true;
    let outline = [parse_root(&mut session, program, text)];
    let functions = Functions::declare(&mut session, &outline);
    let mut checker = Checker::new(&mut session, &outline, &functions, rules);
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
    let part = |range: &[usize]| {
        compile_part(
            program,
            language,
            rules,
            &functions,
            &text[range[0]..range[1]],
        )
    };
    let mut parts: Vec<Module> = starts.par_windows(2).map(part).collect::<Option<_>>()?;
    parts.push(lower::program(&wrapper));
    let mut module = join(parts);
    if let Some(main) = wrapped {
        module.functions[FuncId::from_u32(main.0)].name = WRAPPED_MAIN.into();
    }
    Some(module)
}

/// The functions of `text`, whose calls go by the numbers in the whole file.
fn compile_part(
    program: &Program,
    language: &'static Definition,
    rules: &'static Rules,
    functions: &Functions<'_>,
    text: &str,
) -> Option<Module> {
    /// Roughly what the two trees take for a byte of source.
    const GROWTH: usize = 24;
    let arena = Bump::with_capacity(GROWTH * text.len());
    let mut session = Session::new(language, &arena);
    let part = [parse_root(&mut session, program, text)];
    if session.reporter.count() > 0 {
        return None;
    }
    let mut checker = Checker::new(&mut session, &part, functions, rules);
    checker.bodies();
    let typed = checker.program;
    (session.reporter.count() == 0).then(|| lower::program(&typed))
}

/// One module, in which each string of the parts stands once.
fn join(parts: Vec<Module>) -> Module {
    let mut whole = Module::default();
    let mut strings = FxHashMap::default();
    for part in parts {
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
    }
    whole
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Language;
    use crate::program::compile_whole;

    /// Both ways of compiling a thousand copies of `function`, with `#` as its number, and `main`.
    fn both_ways(language: Language, function: &str, main: &str) -> [Option<Module>; 2] {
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
            let [parts, whole] = both_ways(language, function, main);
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
                both_ways(Language::Zirco, ZIRCO, main) == [None, None],
                "{main}"
            );
        }
    }
}
