//! The checker for languages of global functions and mutable variables: syntax in, typed tree out.
//!
//! An expression with an error gets [`Type::Unknown`], which agrees with everything, so one mistake
//! gives one report.

mod call;
mod expression;
mod functions;
mod literal;
mod operator;
mod statement;

use bumpalo::Bump;
pub(crate) use call::wrong_argument_count;
pub(crate) use functions::{Functions, WRAPPED_MAIN};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::diagnostic::did_you_mean;
use crate::diagnostic::{FileId, Report, Span};
use crate::limits::with_stack;
use crate::scope::Scopes;
use crate::session::Session;
use crate::symbol::Symbol;
use crate::syntax::{self, AnnotationKind, ExprKind, Module, Name};
use crate::typed::{self, Expr, Kind, Type, VariableId};

/// A language's static rules.
pub(crate) struct Rules {
    pub(crate) types: Types,
    pub(crate) redeclaration: Redeclaration,
    /// How many parameters `main` may have. Each is given 0.
    pub(crate) main_parameters: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Types {
    /// Every value and condition is a 64-bit integer, and running off a function's end gives 0.
    OnlyIntegers,
    /// Variables and functions state their types, conditions are `bool`, and every path returns.
    Declared,
}

/// What a second declaration of a name in one scope does.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Redeclaration {
    Shadows,
    Refused,
}

impl Rules {
    fn integer(&self) -> Type {
        match self.types {
            Types::OnlyIntegers => Type::I64,
            Types::Declared => Type::I32,
        }
    }

    fn truth(&self) -> Type {
        match self.types {
            Types::OnlyIntegers => Type::I64,
            Types::Declared => Type::Bool,
        }
    }
}

#[derive(Clone, Copy)]
struct Variable {
    id: VariableId,
    ty: Type,
    span: Span,
}

/// The typed tree has an arena of its own, so that the syntax can go before the IR is built.
pub(crate) struct Checker<'s, 'a, 't> {
    session: &'s mut Session<'a>,
    arena: &'t Bump,
    rules: &'static Rules,
    modules: &'s [Module<'a>],
    pub(crate) program: typed::Program<'t>,
    functions: &'s Functions<'a>,
    /// The unknown names that have been reported in the current function.
    unknown: FxHashSet<Symbol>,
    file: FileId,
    variables: Scopes<Variable>,
    /// Remembers [`Self::literals`] for each operation of the current function.
    known_literals: FxHashMap<Span, Option<literal::Literals>>,
    result: Type,
    /// Whether control can reach the statement being checked.
    is_reachable: bool,
    /// For each enclosing loop, whether a `break` can leave it.
    loops: Vec<bool>,
    /// The expressions of the current function so far.
    expressions: usize,
}

pub(crate) fn program<'a, 't>(
    session: &mut Session<'a>,
    arena: &'t Bump,
    modules: &[Module<'a>],
    rules: &'static Rules,
) -> typed::Program<'t> {
    let functions = Functions::declare(session, modules);
    let mut checker = Checker::new(session, arena, modules, &functions, rules);
    checker.bodies();
    if let Some(main) = checker.entry_point() {
        checker.program.functions[main.0 as usize].name = WRAPPED_MAIN;
    }
    checker.program
}

impl<'s, 'a, 't> Checker<'s, 'a, 't> {
    pub(crate) fn new(
        session: &'s mut Session<'a>,
        arena: &'t Bump,
        modules: &'s [Module<'a>],
        functions: &'s Functions<'a>,
        rules: &'static Rules,
    ) -> Self {
        Self {
            session,
            arena,
            rules,
            modules,
            program: typed::Program::default(),
            functions,
            unknown: FxHashSet::default(),
            file: FileId::default(),
            variables: Scopes::default(),
            known_literals: FxHashMap::default(),
            result: Type::Unit,
            is_reachable: true,
            loops: Vec::new(),
            expressions: 0,
        }
    }

    /// Checks the functions of its modules, and adds them to the program.
    pub(crate) fn bodies(&mut self) {
        self.program.is_shallow = !self.session.is_deep;
        for module in self.modules {
            self.enter(module.file);
            for function in module.functions() {
                let function = with_stack(|| self.function(function));
                self.program.functions.push(function);
            }
        }
    }

    fn enter(&mut self, file: FileId) {
        self.file = file;
        self.session.reporter.switch_to(file);
    }

    fn function(&mut self, function: &syntax::Function<'a>) -> typed::Function<'t> {
        let ExprKind::Block(body) = function.body.kind else {
            unreachable!("this checker's grammars make each body a block");
        };
        self.result = self.declared_type(function.result);
        self.is_reachable = true;
        self.unknown.clear();
        self.known_literals = FxHashMap::default();

        self.variables.open();
        let parameters = self.each(function.parameters, |this, parameter| {
            let ty = this.declared_type(parameter.annotation);
            this.declare(Declared::Parameter, parameter.name, ty)
        });
        let (statements, value) = body.split();
        let statements = self.statements(statements);
        let last = match value {
            Some(value) => self.return_statement(Some(value), value.span),
            None => self.end_of_function(function),
        };
        self.variables.close();

        typed::Function {
            name: self.qualified(function.name),
            parameters,
            result: self.result,
            expressions: std::mem::take(&mut self.expressions),
            body: self.sequence([statements, last], Type::Unit),
        }
    }

    fn qualified(&self, function: Name) -> &'t str {
        let name = self.session.text(function);
        if self.file == self.modules[0].file {
            return self.arena.alloc_str(name);
        }
        let module = self
            .session
            .symbols
            .text(self.modules[self.file.index()].name);
        self.arena.alloc_str(&format!("{module}::{name}"))
    }

    fn end_of_function(&mut self, function: &syntax::Function<'a>) -> Expr<'t> {
        if self.rules.types == Types::OnlyIntegers {
            return Kind::Return(Some(self.alloc(Expr::constant(0, self.result)))).of(Type::Unit);
        }
        if self.is_reachable && self.result != Type::Unit {
            let name = self.session.text(function.name);
            let message = format!(
                "`{name}` must return {} on every path",
                with_article(self.result)
            );
            let report = Report::new(function.name.span, message)
                .label(function.body.span.last_byte(), "control can reach this end")
                .hint("add a `return` with a value");
            self.session.report(report);
        }
        Expr::NOTHING
    }

    fn declared_type(&self, annotation: Option<&syntax::Annotation>) -> Type {
        match annotation.map(|annotation| annotation.kind) {
            None => self.rules.integer(),
            Some(AnnotationKind::Primitive(ty)) => ty,
            Some(_) => unreachable!("this checker's grammars write only primitive types"),
        }
    }

    /// Brings a variable into the innermost scope.
    fn declare(&mut self, what: Declared, name: Name, ty: Type) -> VariableId {
        if let Some(first) = self.variables.find_in_innermost(name.symbol)
            && self.rules.redeclaration == Redeclaration::Refused
            && first.ty != Type::Unknown
            && ty != Type::Unknown
        {
            let report = duplicate(what, self.session, name, first.span);
            self.session.report(report);
        }
        let id = self.program.add_variable(ty);
        let span = name.span;
        self.variables
            .declare(name.symbol, Variable { id, ty, span });
        id
    }

    #[inline]
    fn variable(&mut self, name: Name) -> Variable {
        self.variables.find(name.symbol).unwrap_or_else(|| {
            self.undeclared_variable(name);
            let (ty, span) = (Type::Unknown, name.span);
            let id = self.program.add_variable(ty);
            Variable { id, ty, span }
        })
    }

    #[cold]
    fn undeclared_variable(&mut self, name: Name) {
        if !self.is_first_report(name) {
            return;
        }
        let text = self.session.text(name);
        let hint = if self.functions.find(self.file, text).is_some() {
            format!("`{text}` is a function; call it as `{text}(...)`")
        } else {
            let visible = self
                .variables
                .visible()
                .map(|symbol| self.session.symbols.text(symbol));
            did_you_mean(text, visible.chain(self.session.language.keywords()))
                .unwrap_or_else(|| "declare it before this, in this block or one around it".into())
        };
        let report = (self.session.language.absent(text, name.span)).unwrap_or_else(|| {
            Report::new(name.span, format!("undeclared variable `{text}`")).hint(hint)
        });
        self.session.report(report);
    }

    /// Whether an unknown name has yet to be reported for this function.
    fn is_first_report(&mut self, name: Name) -> bool {
        !self.session.reporter.is_full() && self.unknown.insert(name.symbol)
    }

    fn alloc<T: Copy>(&self, node: T) -> &'t T {
        self.arena.alloc(node)
    }

    /// Checks each of `items` in order, straight into the arena.
    fn each<T, U>(&mut self, items: &[T], mut check: impl FnMut(&mut Self, &T) -> U) -> &'t [U] {
        let arena = self.arena;
        arena.alloc_slice_fill_iter(items.iter().map(|item| check(self, item)))
    }

    fn sequence(&self, items: [Expr<'t>; 2], ty: Type) -> Expr<'t> {
        Kind::Block(self.alloc(items)).of(ty)
    }

    fn convert(&self, value: Expr<'t>, ty: Type) -> Expr<'t> {
        value.converted(ty, self.arena)
    }

    fn error(&mut self, report: Report) -> Expr<'t> {
        self.session.report(report);
        Expr::UNKNOWN
    }
}

/// What a declaration declares.
#[derive(Clone, Copy)]
pub(crate) enum Declared {
    Function,
    Parameter,
    Variable,
}

/// The report for a second declaration of `name`.
pub(crate) fn duplicate(what: Declared, session: &Session, name: Name, first: Span) -> Report {
    let (what, hint) = match what {
        Declared::Function => ("function", "rename one of them"),
        Declared::Parameter => ("parameter", "rename one of them"),
        Declared::Variable => (
            "variable",
            "assign to the first one, or choose another name",
        ),
    };
    let message = format!(
        "duplicate {what}: `{}` is already declared",
        session.text(name)
    );
    Report::new(name.span, message)
        .label(first, "first declared here")
        .hint(hint)
}

/// A type's name in a message.
fn name(ty: Type) -> &'static str {
    match ty {
        Type::Bool => "bool",
        Type::I32 | Type::I64 => "int",
        Type::U32 => "uint",
        Type::F32 => "float",
        Type::F64 => "double",
        Type::String => "string",
        Type::Unit | Type::Word | Type::Unknown => unreachable!("no value here has type {ty:?}"),
    }
}

/// A type's name, quoted, with its article.
fn with_article(ty: Type) -> String {
    let article = if name(ty) == "int" { "an" } else { "a" };
    format!("{article} `{}`", name(ty))
}
