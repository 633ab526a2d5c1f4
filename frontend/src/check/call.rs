//! Calls of global functions, in this module, in another, or in `io`.

use super::Checker;
use crate::diagnostic::did_you_mean;
use crate::diagnostic::{FileId, Report, Span, counted};
use crate::modules::IO;
use crate::syntax::{self, Call, Name};
use crate::typed::{Expr, FunctionId, Kind, Type};

impl<'a, 't> Checker<'_, 'a, 't> {
    pub(super) fn call_for_value(&mut self, call: &Call<'a>, span: Span) -> Expr<'t> {
        let checked = self.call(call);
        if checked.ty != Type::Unit {
            return checked;
        }
        let name = self.session.text(call.function);
        let report = Report::new(span, format!("`{name}` returns no value"));
        self.error(report.hint("call it as a statement of its own"))
    }

    pub(super) fn call(&mut self, call: &Call<'a>) -> Expr<'t> {
        let file = match call.module {
            Some(module) if self.session.text(module) == IO => return self.io_call(call),
            Some(module) => self.imported(module),
            None => Some(self.file),
        };
        let Some(id) = file.and_then(|file| self.callee(file, call.function)) else {
            return self.abandon(call);
        };
        let definition = self.functions.definition(id);
        if definition.parameters.len() != call.arguments.len() {
            let mut report = self.wrong_count(call, definition.parameters.len());
            if file == Some(self.file) {
                report = report.label(definition.name.span, "defined here");
            }
            self.session.report(report);
            return self.abandon(call);
        }
        let mut parameters = definition.parameters.iter();
        let arguments = self.each(call.arguments, |this, argument| {
            let annotation = parameters.next().and_then(|parameter| parameter.annotation);
            this.expect(argument, this.declared_type(annotation))
        });
        Kind::Call(id, arguments).of(self.declared_type(definition.result))
    }

    fn io_call(&mut self, call: &Call<'a>) -> Expr<'t> {
        let name = self.session.text(call.function);
        let report = match (name, call.arguments) {
            ("print", [value]) => return self.print(value),
            ("println", [value]) => {
                let print = self.print(value);
                return self.sequence([print, Expr::PRINT_LINE_END], Type::Unit);
            }
            ("print" | "println", _) => self.wrong_count(call, 1),
            _ => Report::new(call.function.span, format!("unknown function `io::{name}`"))
                .hint("`io` has `print` and `println`")
                .hint_if(did_you_mean(name, ["print", "println"])),
        };
        self.session.report(report);
        self.abandon(call)
    }

    pub(super) fn print(&mut self, value: &syntax::Expr<'a>) -> Expr<'t> {
        let value = self.expression(value, None);
        Kind::Print(self.alloc(value)).of(Type::Unit)
    }

    /// The arguments of a call that cannot be made may still hold errors of their own.
    fn abandon(&mut self, call: &Call<'a>) -> Expr<'t> {
        for argument in call.arguments {
            self.expect(argument, Type::Unknown);
        }
        Expr::UNKNOWN
    }

    fn wrong_count(&self, call: &Call<'a>, expected: usize) -> Report {
        let name = self.session.text(call.function);
        wrong_argument_count(
            call.function.span,
            &format!("`{name}`"),
            expected,
            call.arguments.len(),
        )
    }

    /// The file of a module that the current one can name.
    fn imported(&mut self, name: Name) -> Option<FileId> {
        let current = &self.modules[self.file.index()];
        let mut visible = current
            .imports
            .iter()
            .map(|import| import.symbol)
            .chain([current.name]);
        if visible.clone().any(|symbol| symbol == name.symbol) {
            let module = self
                .modules
                .iter()
                .find(|module| module.name == name.symbol);
            return module.map(|module| module.file);
        }
        if self.is_first_report(name) {
            let text = self.session.text(name);
            let names = visible
                .by_ref()
                .map(|symbol| self.session.symbols.text(symbol));
            let report = Report::new(name.span, format!("unknown module `{text}`"))
                .hint(format!("add `using \"{text}\";` to this file"))
                .hint_if(did_you_mean(text, names.chain([IO])));
            self.session.report(report);
        }
        None
    }

    fn callee(&mut self, file: FileId, name: Name) -> Option<FunctionId> {
        let found = self.functions.find(file, self.session.text(name));
        if found.is_none() && self.is_first_report(name) {
            let report = self.unknown_function(file, name);
            self.session.report(report);
        }
        found
    }

    #[cold]
    fn unknown_function(&self, file: FileId, name: Name) -> Report {
        let text = self.session.text(name);
        if let Some(refusal) = self.session.language.absent(text, name.span) {
            return refusal;
        }
        let defines_it = |file| self.functions.find(file, text).is_some();
        let hint = if let Some(home) = self.modules.iter().find(|module| defines_it(module.file)) {
            let module = self.session.symbols.text(home.name);
            format!("it is in another module; write `{module}::{text}`")
        } else if self.variables.find(name.symbol).is_some() {
            format!("`{text}` is a variable, but a name followed by `(` is always a call")
        } else {
            let candidates = self
                .function_names(file)
                .chain(self.session.language.keywords());
            did_you_mean(text, candidates).unwrap_or_else(|| "define it at the top level".into())
        };
        Report::new(name.span, format!("unknown function `{text}`")).hint(hint)
    }
}

pub(crate) fn wrong_argument_count(
    span: Span,
    callee: &str,
    expected: usize,
    given: usize,
) -> Report {
    let message = format!(
        "{callee} takes {} but is given {given}",
        counted(expected, "argument")
    );
    let verb = if given < expected { "add" } else { "remove" };
    Report::new(span, message).hint(format!(
        "{verb} {}",
        counted(expected.abs_diff(given), "argument")
    ))
}
