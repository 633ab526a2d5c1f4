//! Builds the typed tree from a script whose types are known.
//!
//! Variables, arguments and results are words, whatever their type, so a polymorphic function needs
//! one copy of its code. Only one that applies an overloaded operator to a generic type needs a
//! copy for each type. To know which, a block is elaborated backwards: by the time a definition is
//! reached, every use has said which copy it wants.

mod definition;

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::infer::Inferred;
use super::resolve::{BindingId, Names};
use super::types::{Shape, TypeId};
use crate::diagnostic::Span;
use crate::limits::{self, with_stack};
use crate::session::Session;
use crate::syntax::{self, ExprKind, PrefixOperator};
use crate::typed::{self, Arm, Connective, Expr, Kind, Link, Type, VariableId};

/// What is to be done with an expression's value.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Goal {
    /// Give it as this type. [`Type::Unit`] discards it.
    Value(Type),
    /// Return it from the function.
    Tail,
}

impl Goal {
    fn ty(self) -> Type {
        match self {
            Self::Value(ty) => ty,
            Self::Tail => Type::Unit,
        }
    }
}

/// A block that a `return` can leave.
struct OpenBlock {
    goal: Goal,
    has_exit: bool,
}

struct Elaborator<'s, 'a> {
    session: &'s mut Session<'a>,
    names: &'s Names<'a>,
    inferred: Inferred<'a>,
    program: typed::Program<'a>,
    /// For each binding, the copies that its uses have asked for.
    copies: Vec<definition::Copies>,
    /// What each generic variable stands for in the copy being made.
    substitution: FxHashMap<TypeId, Type>,
    /// The variables that the current function has read and not yet defined.
    free: BTreeSet<VariableId>,
    blocks: Vec<OpenBlock>,
    /// How many functions have had each name.
    namesakes: FxHashMap<&'a str, usize>,
    /// The steps left, or `None` once a limit has been reported.
    fuel: Option<usize>,
}

pub(super) fn script<'a>(
    session: &mut Session<'a>,
    names: &Names<'a>,
    inferred: Inferred<'a>,
    script: syntax::Block<'a>,
) -> typed::Program<'a> {
    let mut elaborator = Elaborator {
        fuel: Some(limits::steps(session.tokens_read)),
        session,
        names,
        inferred,
        program: typed::Program::default(),
        copies: vec![definition::Copies::new(); names.count],
        substitution: FxHashMap::default(),
        free: BTreeSet::new(),
        blocks: Vec::new(),
        namesakes: FxHashMap::from_iter([("main", 1)]),
    };
    let ty = match elaborator.inferred.types.find(elaborator.inferred.result).1 {
        Shape::Primitive(Type::F64) | Shape::Variable { .. } => Type::F64,
        _ => Type::Unit,
    };
    let value = elaborator.sequence(script, Goal::Value(ty));
    let result = value.converted(Type::I64, elaborator.session.arena);
    let main = typed::Function {
        name: "main",
        parameters: &[],
        result: Type::I64,
        expressions: 0,
        body: Kind::Return(Some(elaborator.alloc(result))).of(Type::Unit),
    };
    elaborator.program.functions.push(main);
    elaborator.program
}

impl<'a> Elaborator<'_, 'a> {
    fn alloc<T: Copy>(&self, node: T) -> &'a T {
        self.session.arena.alloc(node)
    }

    /// The type behind a constrained variable. One that nothing has decided is `num`.
    fn concrete(&mut self, ty: TypeId) -> Type {
        match self.inferred.types.find(ty) {
            (_, Shape::Primitive(ty)) => ty,
            (variable, _) => self
                .substitution
                .get(&variable)
                .copied()
                .unwrap_or(Type::F64),
        }
    }

    fn operand_type(&mut self, operator: Span) -> Type {
        self.concrete(self.inferred.operands[operator])
    }

    fn value(&mut self, expr: &syntax::Expr<'a>, ty: Type) -> Expr<'a> {
        self.expression(expr, Goal::Value(ty))
    }

    fn values(&mut self, exprs: &[&syntax::Expr<'a>], ty: Type) -> &'a [Expr<'a>] {
        let arena = self.session.arena;
        arena.alloc_slice_fill_iter(exprs.iter().map(|expr| self.value(expr, ty)))
    }

    fn deliver(&self, value: Expr<'a>, goal: Goal) -> Expr<'a> {
        match goal {
            Goal::Value(ty) => value.converted(ty, self.session.arena),
            Goal::Tail => {
                let word = self.deliver(value, Goal::Value(Type::Word));
                Kind::Return(Some(self.alloc(word))).of(Type::Unit)
            }
        }
    }

    /// The constructs that pass their goal on to a part of themselves.
    fn expression(&mut self, expr: &syntax::Expr<'a>, goal: Goal) -> Expr<'a> {
        if !self.spend_fuel(1, expr.span) {
            return Expr::UNKNOWN;
        }
        with_stack(|| match expr.kind {
            ExprKind::Apply(callee, arguments) => self.application(callee, arguments, goal),
            ExprKind::If(arms, otherwise) => self.if_chain(arms, otherwise, goal),
            ExprKind::Block(block) => self.block(block, goal),
            ExprKind::Return(Some(value)) => self.early_return(value, goal),
            ExprKind::LetIn(bindings, body) => {
                let body = self.expression(body, goal);
                let bindings = self.bindings(bindings);
                Kind::Block(self.alloc([bindings, body])).of(goal.ty())
            }
            ExprKind::Logical(connective, [leading @ .., last]) if goal == Goal::Tail => {
                self.logical_tail(connective, leading, last)
            }
            _ => {
                let value = self.operation(expr);
                self.deliver(value, goal)
            }
        })
    }

    /// The constructs that give a value of their own natural type.
    fn operation(&mut self, expr: &syntax::Expr<'a>) -> Expr<'a> {
        match expr.kind {
            ExprKind::Number(number) => {
                Kind::Float(number.float(Type::F64).expect("its range was checked")).of(Type::F64)
            }
            ExprKind::Bool(value) => Expr::constant(value.into(), Type::Bool),
            ExprKind::Text(text) => Kind::Text(text).of(Type::String),
            ExprKind::Unit => Expr::NOTHING,
            ExprKind::Name(name) => self.mention(name),
            ExprKind::Prefix(PrefixOperator::Not, operand) => {
                let operand = self.value(operand, Type::Bool);
                Kind::Not(self.alloc(operand)).of(Type::Bool)
            }
            ExprKind::Prefix(_, operand) => {
                let operand = self.value(operand, Type::F64);
                Kind::Negate(self.alloc(operand)).of(Type::F64)
            }
            ExprKind::Logical(connective, operands) => {
                Kind::Logical(connective, self.values(operands, Type::Bool)).of(Type::Bool)
            }
            ExprKind::Chain(first, links) => self.chain(first, links),
            ExprKind::Lambda(function) => self.lambda(function),
            ExprKind::Functions(run) => self.functions(run),
            ExprKind::Let(bindings) => self.bindings(bindings),
            _ => unreachable!("Holymer's grammar builds no other construct"),
        }
    }

    fn chain(&mut self, first: &syntax::Expr<'a>, links: &[syntax::Link<'a>]) -> Expr<'a> {
        let arena = self.session.arena;
        let mut operand = |link: &syntax::Link, operand| match self.operand_type(link.span) {
            Type::Unit => self.value(operand, Type::Word),
            ty => self.value(operand, ty),
        };
        let first = operand(&links[0], first);
        let ty = if links[0].operator.is_comparison() {
            Type::Bool
        } else {
            first.ty
        };
        let links = arena.alloc_slice_fill_iter(links.iter().map(|link| Link {
            operator: link.operator,
            operand: operand(link, link.operand),
        }));
        Kind::Chain(self.alloc(first), links).of(ty)
    }

    /// The last operand of `&&` or `||` is in tail position if the whole is.
    fn logical_tail(
        &mut self,
        connective: Connective,
        leading: &[&syntax::Expr<'a>],
        last: &syntax::Expr<'a>,
    ) -> Expr<'a> {
        let condition = Kind::Logical(connective, self.values(leading, Type::Bool)).of(Type::Bool);
        let undecided = self.expression(last, Goal::Tail);
        let decided = Expr::constant((connective == Connective::Or).into(), Type::Bool);
        let decided = self.deliver(decided, Goal::Tail);
        let (body, otherwise) = match connective {
            Connective::And => (undecided, decided),
            Connective::Or => (decided, undecided),
        };
        Kind::If(
            self.alloc([Arm { condition, body }]),
            Some(self.alloc(otherwise)),
        )
        .of(Type::Unit)
    }

    fn application(
        &mut self,
        callee: &syntax::Expr<'a>,
        arguments: &[&syntax::Expr<'a>],
        goal: Goal,
    ) -> Expr<'a> {
        if let (ExprKind::Name(name), [argument]) = (callee.kind, arguments)
            && self.names.binding(name).is_built_in()
        {
            let ty = self.operand_type(name.span);
            let argument = self.value(argument, ty);
            return self.deliver(self.print(name, argument), goal);
        }
        let callee = self.value(callee, Type::Word);
        let (callee, arguments) = (self.alloc(callee), self.values(arguments, Type::Word));
        match goal {
            Goal::Tail => Kind::TailApply(callee, arguments).of(Type::Unit),
            Goal::Value(_) => self.deliver(Kind::Apply(callee, arguments).of(Type::Word), goal),
        }
    }

    /// What the built-in function `name` does with `argument`.
    fn print(&self, name: syntax::Name, argument: Expr<'a>) -> Expr<'a> {
        let print = Kind::Print(self.alloc(argument)).of(Type::Unit);
        if self.names.binding(name) == BindingId::PRINT {
            return print;
        }
        Kind::Block(self.alloc([print, Expr::PRINT_LINE_END])).of(Type::Unit)
    }

    fn if_chain(
        &mut self,
        arms: &[syntax::Arm<'a>],
        otherwise: Option<&syntax::Expr<'a>>,
        goal: Goal,
    ) -> Expr<'a> {
        let arena = self.session.arena;
        let arms = arena.alloc_slice_fill_iter(arms.iter().map(|arm| Arm {
            condition: self.value(arm.condition, Type::Bool),
            body: self.expression(arm.body, goal),
        }));
        let otherwise = match otherwise {
            Some(otherwise) => self.expression(otherwise, goal),
            None => self.deliver(Expr::NOTHING, goal),
        };
        Kind::If(arms, Some(self.alloc(otherwise))).of(goal.ty())
    }

    fn block(&mut self, block: syntax::Block<'a>, goal: Goal) -> Expr<'a> {
        self.blocks.push(OpenBlock {
            goal,
            has_exit: false,
        });
        let body = self.sequence(block, goal);
        match self.blocks.pop() {
            Some(OpenBlock { has_exit: true, .. }) => Kind::Region(self.alloc(body)).of(body.ty),
            _ => body,
        }
    }

    fn sequence(&mut self, mut block: syntax::Block<'a>, goal: Goal) -> Expr<'a> {
        // A `;` that discards a `()` changes nothing, so it need not spoil a tail call.
        if let Some(&discarded) = block
            .items
            .last()
            .and_then(|last| self.inferred.discarded.get(&last.span))
        {
            block.has_value |= goal == Goal::Tail && self.concrete(discarded) == Type::Unit;
        }
        let (effects, value) = block.split();
        let items = self
            .session
            .arena
            .alloc_slice_fill_copy(effects.len() + 1, Expr::NOTHING);
        items[effects.len()] = match value {
            Some(value) => self.expression(value, goal),
            None => self.deliver(Expr::NOTHING, goal),
        };
        for (item, effect) in items.iter_mut().zip(effects).rev() {
            *item = self.value(effect, Type::Unit);
        }
        Kind::Block(items).of(goal.ty())
    }

    /// The operand of `return` takes over the goal of the block that it leaves.
    fn early_return(&mut self, value: &syntax::Expr<'a>, goal: Goal) -> Expr<'a> {
        let block = self
            .blocks
            .last_mut()
            .expect("a `return` is inside a block");
        let block_goal = block.goal;
        block.has_exit = block_goal != Goal::Tail;
        let value = self.expression(value, block_goal);
        match block_goal {
            Goal::Tail => value.converted(goal.ty(), self.session.arena),
            Goal::Value(_) => Kind::Exit(self.alloc(value)).of(goal.ty()),
        }
    }
}
