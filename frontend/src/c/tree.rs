//! A program that has been checked. Every conversion is written out.

use std::ops::Range;

use num_bigint::BigInt;
use num_traits::Zero;

use super::Span;
use super::builtins::Builtin;
use super::types::Type;

#[derive(Default)]
pub(super) struct Unit {
    /// The objects of static duration.
    pub(super) globals: Vec<Global>,
    pub(super) functions: Vec<Function>,
    pub(super) main: usize,
}

pub(super) struct Global {
    pub(super) initialiser: Initialiser,
    pub(super) is_string: bool,
}

#[derive(Default)]
pub(super) struct Function {
    /// How many variables it has. The first are its parameters.
    pub(super) slots: usize,
    pub(super) body: Vec<Statement>,
}

/// Whatever it does not name is zero.
pub(super) struct Initialiser {
    pub(super) ty: Type,
    /// Each value, with its first cell.
    pub(super) values: Vec<(usize, Expression)>,
    /// The cells of the unions that it gives a member.
    pub(super) unions: Vec<Range<usize>>,
}

pub(super) enum Statement {
    Expression(Expression),
    /// A variable's slot and type.
    Declaration(usize, Type, Option<Initialiser>),
    /// The length of a variable-length array, and what it has been taken to be.
    Length(Expression, usize),
    Block(Vec<Statement>),
    Label(Label),
    If(Expression, Box<Statement>, Box<Statement>),
    Loop(Box<Loop>),
    Switch(Expression, Vec<Statement>),
    Break,
    Continue,
    Goto(Label),
    Return(Option<Expression>),
}

#[derive(Clone, PartialEq)]
pub(super) enum Label {
    Named(String),
    Case(BigInt),
    Default,
}

pub(super) struct Loop {
    pub(super) keyword: Span,
    pub(super) tests_first: bool,
    pub(super) test: Option<Expression>,
    pub(super) step: Option<Expression>,
    pub(super) body: Statement,
}

pub(super) struct Expression {
    pub(super) node: Node,
    pub(super) ty: Type,
    pub(super) category: Category,
    pub(super) span: Span,
    /// Its place among the phrases, unless it is implicit.
    pub(super) phrase: Option<usize>,
}

/// What can be done with an expression, beyond taking its value.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Category {
    Value,
    /// As `Assignable`, but `_Atomic`.
    Atomic,
    /// It can be assigned to, but has no address here: a bit-field, a lane, a member of a union or of a
    /// packed struct, or what is `volatile` or `_Thread_local`.
    Assignable,
    Object,
}

#[derive(Clone, Copy)]
pub(super) struct Operator {
    pub(super) symbol: &'static str,
    pub(super) span: Span,
}

pub(super) enum Node {
    Literal(Value),
    Global(usize),
    Local(usize),
    /// With its first cell.
    Member(Box<Expression>, usize),
    Lane(Box<[Expression; 2]>),
    Dereference(Box<Expression>),
    CompoundLiteral(Initialiser),
    Address(Box<Expression>),
    /// The address of an array's first element.
    Decay(Box<Expression>),
    Convert(Box<Expression>),
    /// A cast to or from a vector, which keeps the bits.
    Reinterpret(Box<Expression>),
    Unary(Operator, Box<Expression>),
    Binary(Operator, Box<[Expression; 2]>),
    Conditional(Box<[Expression; 3]>),
    /// A target and its new value.
    Assign(Box<[Expression; 2]>, Assignment),
    /// What the target of the enclosing assignment held. It is the first thing that its new value reads.
    Old,
    /// The function comes first.
    Call(Vec<Expression>),
    Builtin(Builtin, Vec<Expression>),
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Assignment {
    Plain,
    Compound,
    Postfix,
}

#[derive(Clone, PartialEq)]
pub(super) enum Value {
    Unset,
    Int(BigInt),
    Float(f64),
    Null,
    Pointer(Pointer),
    Function(usize),
    /// A struct, a union or a vector.
    Cells(Vec<Value>),
    /// A `va_list`, with the number of arguments that it has given.
    Arguments(usize),
}

/// An element of an array, or the place after its last. A lone object is an array of one.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Pointer {
    pub(super) object: usize,
    /// The array's first cell.
    pub(super) start: usize,
    pub(super) length: usize,
    pub(super) index: usize,
}

impl Value {
    pub(super) fn int(number: impl Into<BigInt>) -> Self {
        Self::Int(number.into())
    }

    pub(super) fn is_true(&self) -> bool {
        match self {
            Self::Int(number) => !number.is_zero(),
            Self::Float(number) => *number != 0.0,
            _ => *self != Self::Null,
        }
    }

    pub(super) fn number(&self) -> &BigInt {
        match self {
            Self::Int(number) => number,
            _ => unreachable!("its type has been checked"),
        }
    }

    pub(super) fn into_cells(self) -> Vec<Self> {
        match self {
            Self::Cells(cells) => cells,
            scalar => vec![scalar],
        }
    }
}

/// The kinds of constant expression. Each may stand where one before it may.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Constness {
    None,
    Initialiser,
    Integer,
}

impl Expression {
    /// One that the text does not spell.
    pub(super) fn implicit(node: Node, ty: Type, span: Span) -> Self {
        Self {
            node,
            ty,
            category: Category::Value,
            span,
            phrase: None,
        }
    }

    pub(super) fn constness(&self) -> Constness {
        let of_numbers = |operands: &[Self]| {
            let of = |it: &Self| {
                if it.ty.is_arithmetic() {
                    it.constness()
                } else {
                    Constness::None
                }
            };
            operands.iter().map(of).min().unwrap_or(Constness::None)
        };
        let of_operands = match &self.node {
            Node::Literal(_) => Constness::Integer,
            Node::Address(place) | Node::Decay(place) if place.is_static() => {
                Constness::Initialiser
            }
            Node::Convert(operand) if operand.ty == self.ty => operand.constness(),
            Node::Convert(operand) | Node::Unary(_, operand) => {
                of_numbers(std::slice::from_ref(operand))
            }
            Node::Binary(Operator { symbol: ",", .. }, _) => Constness::None,
            Node::Binary(_, operands)
                if self.ty.pointee().is_some()
                    && of_numbers(&operands[1..]) == Constness::Integer =>
            {
                operands[0].constness()
            }
            Node::Binary(_, operands) => of_numbers(&operands[..]),
            Node::Conditional(operands) => of_numbers(&operands[..]),
            _ => Constness::None,
        };
        of_operands.min(match self.ty {
            Type::Int(_) => Constness::Integer,
            Type::Float(_) | Type::Pointer(_) => Constness::Initialiser,
            _ => Constness::None,
        })
    }

    /// Whether it is an object whose address is a constant.
    fn is_static(&self) -> bool {
        match &self.node {
            Node::Global(_) => true,
            Node::Member(record, _) => record.is_static(),
            Node::Dereference(pointer) => pointer.constness() != Constness::None,
            _ => false,
        }
    }
}
