//! Binds each use of a name to its definition, and sorts neighbouring functions into groups.
//!
//! Functions that call each other in a cycle form a group, which has one type and one closure
//! record. Keeping the groups small lets a function be polymorphic for its other neighbours.

use rustc_hash::{FxHashMap, FxHashSet};

use super::by_place::ByPlace;
use super::components::strongly_connected;
use crate::check::{Declared, duplicate};
use crate::diagnostic::did_you_mean;
use crate::diagnostic::{Report, Span};
use crate::limits::with_stack;
use crate::scope::Scopes;
use crate::session::Session;
use crate::symbol::Symbol;
use crate::syntax::{Binding, Block, Expr, ExprKind, Function, Name};

/// A definition of a name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct BindingId(u32);

impl BindingId {
    pub(super) const PRINT: Self = Self(0);
    pub(super) const PRINT_LINE: Self = Self(1);

    pub(super) fn index(self) -> usize {
        self.0 as usize
    }

    pub(super) fn is_built_in(self) -> bool {
        self == Self::PRINT || self == Self::PRINT_LINE
    }
}

pub(super) type Group<'a> = Vec<&'a Function<'a>>;

#[derive(Default)]
pub(super) struct Names<'a> {
    /// For each name in the text, definition or use. An undeclared name is missing.
    bindings: ByPlace<BindingId>,
    /// For each run of functions, by its first name.
    groups: FxHashMap<Span, Vec<Group<'a>>>,
    pub(super) count: usize,
}

impl<'a> Names<'a> {
    pub(super) fn find(&self, name: Name) -> Option<BindingId> {
        self.bindings.get(name.span).copied()
    }

    /// The binding of a name that is a definition, or that is in a program without errors.
    pub(super) fn binding(&self, name: Name) -> BindingId {
        self.bindings[name.span]
    }

    /// The groups of a run of functions. Each calls only itself and those before it.
    pub(super) fn groups(&self, run: &[Function<'a>]) -> &[Group<'a>] {
        &self.groups[&run[0].name.span]
    }
}

/// What a name in scope stands for.
#[derive(Clone, Copy)]
struct Meaning {
    binding: BindingId,
    span: Span,
    /// For a `fun`: its group, and its place there.
    neighbour: Option<(usize, usize)>,
}

/// Functions that can all see each other.
struct FunctionGroup {
    /// The one whose body is being resolved.
    current: Option<usize>,
    /// For each, the neighbours that it mentions.
    mentions: Vec<Vec<usize>>,
}

struct Resolver<'s, 'a> {
    session: &'s mut Session<'a>,
    names: Names<'a>,
    scopes: Scopes<Meaning>,
    groups: Vec<FunctionGroup>,
    /// For each binding, whether anything but its own body mentions it.
    is_mentioned: Vec<bool>,
    undeclared: FxHashSet<Symbol>,
}

/// Resolves a script, and adds the call of `main` to it if one is implied.
pub(super) fn script<'a>(session: &mut Session<'a>, script: Block<'a>) -> (Block<'a>, Names<'a>) {
    let mut resolver = Resolver {
        session,
        names: Names::default(),
        scopes: Scopes::default(),
        groups: Vec::new(),
        is_mentioned: Vec::new(),
        undeclared: FxHashSet::default(),
    };
    for built_in in ["print", "println"] {
        let (symbol, span) = (resolver.session.symbols.intern(built_in), Span::default());
        resolver.define(Name { symbol, span }, None);
    }
    // The built-in functions have no place in the text.
    resolver.names.bindings = ByPlace::default();
    for item in script.items {
        resolver.item(item);
    }
    let script = resolver.with_call_of_main(script).unwrap_or(script);
    (script, resolver.names)
}

impl<'a> Resolver<'_, 'a> {
    fn with_call_of_main(&mut self, script: Block<'a>) -> Option<Block<'a>> {
        let symbol = self.session.symbols.intern("main");
        let functions = script.items.iter().flat_map(|item| match item.kind {
            ExprKind::Functions(run) => run,
            _ => &[],
        });
        let main = functions
            .rev()
            .find(|function| function.name.symbol == symbol)?;
        if !main.parameters.is_empty() || self.is_mentioned[self.names.binding(main.name).index()] {
            return None;
        }
        // The call's name needs a span that no other name has.
        let span = main.name.span.after();
        self.names
            .bindings
            .insert(span, self.names.binding(main.name));
        let arena = self.session.arena;
        let kind = ExprKind::Name(Name { symbol, span });
        let kind = ExprKind::Apply(arena.alloc(Expr { kind, span }), &[]);
        Some(Block {
            items: arena
                .alloc_slice_copy(&[script.items, &[arena.alloc(Expr { kind, span })]].concat()),
            has_value: true,
        })
    }

    fn define(&mut self, name: Name, neighbour: Option<(usize, usize)>) {
        let binding = BindingId(self.names.count as u32);
        self.names.count += 1;
        self.names.bindings.insert(name.span, binding);
        self.is_mentioned.push(false);
        let meaning = Meaning {
            binding,
            span: name.span,
            neighbour,
        };
        self.scopes.declare(name.symbol, meaning);
    }

    fn mention(&mut self, name: Name) {
        let Some(meaning) = self.scopes.find(name.symbol) else {
            return self.undeclared(name);
        };
        self.names.bindings.insert(name.span, meaning.binding);
        if let Some((group, mentioned)) = meaning.neighbour
            && let Some(current) = self.groups[group].current
        {
            if current == mentioned {
                return;
            }
            self.groups[group].mentions[current].push(mentioned);
        }
        self.is_mentioned[meaning.binding.index()] = true;
    }

    #[cold]
    fn undeclared(&mut self, name: Name) {
        if self.session.reporter.is_full() || !self.undeclared.insert(name.symbol) {
            return;
        }
        let (text, language) = (self.session.text(name), self.session.language);
        let visible = self
            .scopes
            .visible()
            .map(|symbol| self.session.symbols.text(symbol));
        let report = language.absent(text, name.span).unwrap_or_else(|| {
            Report::new(name.span, format!("undeclared name `{text}`"))
                .hint(
                    "define it earlier; only a `fun` can mention itself and the `fun`s next to it",
                )
                .hint_if(did_you_mean(text, visible.chain(language.keywords())))
        });
        self.session.report(report);
    }

    /// An item's definitions stay in scope after it.
    fn item(&mut self, item: &Expr<'a>) {
        match item.kind {
            ExprKind::Let(bindings) => self.bindings(bindings),
            ExprKind::Functions(run) => self.run(run),
            ExprKind::Broken(names) => names.iter().for_each(|&name| self.define(name, None)),
            _ => self.expression(item),
        }
    }

    fn bindings(&mut self, bindings: &[Binding<'a>]) {
        for binding in bindings {
            self.all(binding.value);
            self.define(binding.declaration.name, None);
        }
    }

    fn scoped(&mut self, inside: impl FnOnce(&mut Self)) {
        self.scopes.open();
        inside(self);
        self.scopes.close();
    }

    fn all<'e>(&mut self, exprs: impl IntoIterator<Item = &'e Expr<'a>>)
    where
        'a: 'e,
    {
        exprs.into_iter().for_each(|expr| self.expression(expr));
    }

    fn expression(&mut self, expr: &Expr<'a>) {
        with_stack(|| match expr.kind {
            ExprKind::Name(name) => self.mention(name),
            ExprKind::Prefix(_, operand) | ExprKind::Return(Some(operand)) => {
                self.expression(operand)
            }
            ExprKind::Chain(first, links) => {
                self.expression(first);
                self.all(links.iter().map(|link| link.operand));
            }
            ExprKind::Logical(_, operands) => self.all(operands.iter().copied()),
            ExprKind::Apply(callee, arguments) => {
                self.all([callee].iter().chain(arguments).copied())
            }
            ExprKind::If(arms, otherwise) => {
                self.all(
                    arms.iter()
                        .flat_map(|arm| [arm.condition, arm.body])
                        .chain(otherwise),
                );
            }
            ExprKind::Lambda(function) => self.function(function),
            ExprKind::Let(_) | ExprKind::Functions(_) => self.scoped(|this| this.item(expr)),
            ExprKind::LetIn(bindings, body) => self.scoped(|this| {
                this.bindings(bindings);
                this.expression(body);
            }),
            ExprKind::Block(block) => {
                self.scoped(|this| block.items.iter().for_each(|item| this.item(item)));
            }
            _ => {}
        });
    }

    fn function(&mut self, function: &Function<'a>) {
        self.scoped(|this| {
            for parameter in function.parameters {
                if let Some(first) = this.scopes.find_in_innermost(parameter.name.symbol) {
                    let report = duplicate(
                        Declared::Parameter,
                        this.session,
                        parameter.name,
                        first.span,
                    );
                    this.session.report(report);
                }
                this.define(parameter.name, None);
            }
            this.expression(function.body);
        });
    }

    /// A function that repeats a neighbour's name shadows it, and so starts a new group.
    fn run(&mut self, run: &'a [Function<'a>]) {
        let mut groups = Vec::new();
        let mut rest = run;
        while !rest.is_empty() {
            let mut seen = FxHashSet::default();
            let distinct = rest
                .iter()
                .take_while(|function| seen.insert(function.name.symbol));
            let (neighbours, later) = rest.split_at(distinct.count());
            let mentions = self.group(neighbours);
            let group =
                |cycle: Vec<usize>| cycle.into_iter().map(|index| &neighbours[index]).collect();
            groups.extend(strongly_connected(&mentions).into_iter().map(group));
            rest = later;
        }
        self.names.groups.insert(run[0].name.span, groups);
    }

    /// Gives, for each function, the neighbours that it mentions.
    fn group(&mut self, neighbours: &[Function<'a>]) -> Vec<Vec<usize>> {
        let id = self.groups.len();
        self.groups.push(FunctionGroup {
            current: None,
            mentions: vec![Vec::new(); neighbours.len()],
        });
        for (index, function) in neighbours.iter().enumerate() {
            self.define(function.name, Some((id, index)));
        }
        for (index, function) in neighbours.iter().enumerate() {
            self.groups[id].current = Some(index);
            self.function(function);
        }
        self.groups[id].current = None;
        std::mem::take(&mut self.groups[id].mentions)
    }
}
