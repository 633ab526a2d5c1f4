//! The global functions of a program, which any body may call, and where the program starts.

use rustc_hash::FxHashMap;

use super::{Checker, Declared, duplicate};
use crate::diagnostic::{FileId, Report, Span};
use crate::session::Session;
use crate::syntax::{self, Module};
use crate::typed::{self, Expr, FunctionId, Kind, Type};

/// What `main` is called when another function has to take its name.
pub(crate) const WRAPPED_MAIN: &str = "main.body";

struct Definition<'a> {
    file: FileId,
    name: &'a str,
    syntax: &'a syntax::Function<'a>,
}

#[derive(Default)]
pub(crate) struct Functions<'a> {
    /// Indexed by [`FunctionId`].
    definitions: Vec<Definition<'a>>,
    /// By text, so that sessions with symbols of their own can share it.
    ids: FxHashMap<(FileId, &'a str), FunctionId>,
}

impl<'a> Functions<'a> {
    pub(crate) fn declare(session: &mut Session<'a>, modules: &[Module<'a>]) -> Self {
        let mut all = Self::default();
        for module in modules {
            session.reporter.switch_to(module.file);
            for function in module.functions() {
                let id = FunctionId(all.definitions.len() as u32);
                let (file, name) = (module.file, session.text(function.name));
                all.definitions.push(Definition {
                    file,
                    name,
                    syntax: function,
                });
                let first = *all.ids.entry((file, name)).or_insert(id);
                if first != id {
                    let first = all.definition(first).name.span;
                    session.report(duplicate(Declared::Function, session, function.name, first));
                }
            }
        }
        all
    }

    pub(super) fn find(&self, file: FileId, name: &'a str) -> Option<FunctionId> {
        self.ids.get(&(file, name)).copied()
    }

    pub(super) fn definition(&self, id: FunctionId) -> &'a syntax::Function<'a> {
        self.definitions[id.0 as usize].syntax
    }
}

impl<'a, 't> Checker<'_, 'a, 't> {
    /// Finds `main`. If it is not of the type that the IR starts from, this adds a function that is,
    /// and gives the one that is to be called [`WRAPPED_MAIN`].
    pub(crate) fn entry_point(&mut self) -> Option<FunctionId> {
        self.enter(self.modules[0].file);
        let Some(id) = self.functions.find(self.file, "main") else {
            self.missing_main();
            return None;
        };
        let main = self.functions.definition(id);
        let result = self.declared_type(main.result);
        if let Some(extra) = main.parameters.get(self.rules.main_parameters) {
            let report = Report::new(extra.name.span, "`main` takes no parameters");
            self.session
                .report(report.hint("declare it as a variable in the body"));
        }
        if result != self.rules.integer() {
            let report = Report::new(main.name.span, "`main` must return an `int`");
            self.session.report(report.hint("write `fn main(): int`"));
        }
        if main.parameters.is_empty() && result == Type::I64 {
            return None;
        }
        let arguments = self.each(main.parameters, |_, _| Expr::constant(0, result));
        let result = self.convert(Kind::Call(id, arguments).of(result), Type::I64);
        self.program.functions.push(typed::Function {
            name: "main",
            parameters: &[],
            result: Type::I64,
            expressions: 0,
            body: Kind::Return(Some(self.alloc(result))).of(Type::Unit),
        });
        Some(id)
    }

    fn missing_main(&mut self) {
        let nearest = tribunal_ir::suggest("main", self.function_names(self.file));
        let hint = match nearest {
            Some(nearest) => format!("execution starts there; is `{nearest}` meant to be `main`?"),
            None => "execution starts there, so define a function with that name".into(),
        };
        // Any other error is likelier to be what the author needs to see first.
        let last = (self.functions.definitions.iter()).rfind(|it| it.file == self.file);
        let span = last.map_or(Span::default(), |it| it.syntax.body.span.after());
        self.session
            .report(Report::new(span, "the program has no `main` function").hint(hint));
    }

    pub(super) fn function_names(&self, file: FileId) -> impl Iterator<Item = &'a str> {
        let all = self.functions.definitions.iter();
        all.filter_map(move |it| (it.file == file).then_some(it.name))
    }
}
