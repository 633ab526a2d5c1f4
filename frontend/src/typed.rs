//! The typed tree: what every language's checker gives to the one lowering.
//!
//! Names are resolved, every conversion is written out, and nothing says which language it was.

use bumpalo::Bump;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Type {
    /// No value.
    Unit,
    Bool,
    I32,
    U32,
    I64,
    F32,
    F64,
    String,
    /// 64 bits that hold a value of any type, so that one copy of the code serves them all.
    Word,
    /// The type of something that has an error. It agrees with every type and is never lowered.
    Unknown,
}

impl Type {
    pub(crate) fn is_integer(self) -> bool {
        matches!(self, Self::I32 | Self::U32 | Self::I64)
    }

    pub(crate) fn is_float(self) -> bool {
        matches!(self, Self::F32 | Self::F64)
    }

    pub(crate) fn is_number(self) -> bool {
        self.is_integer() || self.is_float()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum BinaryOperator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight,
    Compare(Relation),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Relation {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

impl BinaryOperator {
    pub(crate) fn spelling(self) -> &'static str {
        match self {
            Self::Add => "+",
            Self::Subtract => "-",
            Self::Multiply => "*",
            Self::Divide => "/",
            Self::Remainder => "%",
            Self::And => "&",
            Self::Or => "|",
            Self::Xor => "^",
            Self::ShiftLeft => "<<",
            Self::ShiftRight => ">>",
            Self::Compare(Relation::Equal) => "==",
            Self::Compare(Relation::NotEqual) => "!=",
            Self::Compare(Relation::Less) => "<",
            Self::Compare(Relation::LessOrEqual) => "<=",
            Self::Compare(Relation::Greater) => ">",
            Self::Compare(Relation::GreaterOrEqual) => ">=",
        }
    }

    pub(crate) fn is_shift(self) -> bool {
        matches!(self, Self::ShiftLeft | Self::ShiftRight)
    }

    pub(crate) fn is_comparison(self) -> bool {
        matches!(self, Self::Compare(_))
    }
}

/// `&&` and `||`, which stop at the first operand that decides.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Connective {
    And,
    Or,
}

/// An index into [`Program::variables`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct VariableId(pub(crate) u32);

/// An index into [`Program::functions`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct FunctionId(pub(crate) u32);

#[derive(Default)]
pub(crate) struct Program<'a> {
    /// The global functions. The one named `main` takes nothing and returns [`Type::I64`].
    pub(crate) functions: Vec<Function<'a>>,
    pub(crate) variables: Vec<Type>,
    /// Whether it is known to be within [`SHALLOW_NESTING`](crate::limits::SHALLOW_NESTING).
    pub(crate) is_shallow: bool,
}

impl Program<'_> {
    pub(crate) fn add_variable(&mut self, ty: Type) -> VariableId {
        self.variables.push(ty);
        VariableId(self.variables.len() as u32 - 1)
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Function<'a> {
    /// Unique in the program.
    pub(crate) name: &'a str,
    pub(crate) parameters: &'a [VariableId],
    pub(crate) result: Type,
    /// About how many it has, or 0 if they were not counted.
    pub(crate) expressions: usize,
    /// Leaves by [`Kind::Return`] or a tail call. Only a function without a result may run off
    /// its end.
    pub(crate) body: Expr<'a>,
}

#[derive(Clone, Copy)]
pub(crate) struct Expr<'a> {
    pub(crate) kind: Kind<'a>,
    pub(crate) ty: Type,
}

#[derive(Clone, Copy)]
pub(crate) enum Kind<'a> {
    /// A constant of any type that is held in an integer.
    Integer(i64),
    /// A constant that is exact in its type.
    Float(f64),
    Text(&'a str),
    Read(VariableId),
    /// Brings a variable into being, with its first value.
    Declare(VariableId, &'a Expr<'a>),
    /// Gives the value stored.
    Assign(VariableId, &'a Expr<'a>),
    /// Gives the value that the variable had before.
    Exchange(VariableId, &'a Expr<'a>),
    Negate(&'a Expr<'a>),
    Complement(&'a Expr<'a>),
    Not(&'a Expr<'a>),
    /// Applied from the left. Each intermediate result has the type of the whole.
    Chain(&'a Expr<'a>, &'a [Link<'a>]),
    Logical(Connective, &'a [Expr<'a>]),
    /// Keeps the value as nearly as the new type can. To and from [`Type::Word`] it keeps the bits.
    /// To [`Type::Unit`] it drops the value, and from it gives zero.
    Convert(&'a Expr<'a>),
    Call(FunctionId, &'a [Expr<'a>]),
    /// Makes closures and binds each to its variable.
    Closures(&'a ClosureGroup<'a>),
    /// Calls a closure. Arguments and result are words.
    Apply(&'a Expr<'a>, &'a [Expr<'a>]),
    /// Calls a closure in place of the running function.
    TailApply(&'a Expr<'a>, &'a [Expr<'a>]),
    Print(&'a Expr<'a>),
    /// Gives the last item's value, unless the block's type is [`Type::Unit`].
    Block(&'a [Expr<'a>]),
    If(&'a [Arm<'a>], Option<&'a Expr<'a>>),
    Loop(&'a Loop<'a>),
    Break,
    Continue,
    /// An expression that a [`Kind::Exit`] within it can leave.
    Region(&'a Expr<'a>),
    /// Leaves the innermost region with a value.
    Exit(&'a Expr<'a>),
    Return(Option<&'a Expr<'a>>),
}

impl<'a> Kind<'a> {
    pub(crate) const fn of(self, ty: Type) -> Expr<'a> {
        Expr { kind: self, ty }
    }
}

impl<'a> Expr<'a> {
    pub(crate) const NOTHING: Self = Kind::Block(&[]).of(Type::Unit);
    pub(crate) const UNKNOWN: Self = Kind::Block(&[]).of(Type::Unknown);
    pub(crate) const PRINT_LINE_END: Self =
        Kind::Print(&Kind::Text("\n").of(Type::String)).of(Type::Unit);

    pub(crate) fn converted(self, ty: Type, arena: &'a Bump) -> Self {
        if self.ty == ty {
            self
        } else {
            Kind::Convert(arena.alloc(self)).of(ty)
        }
    }

    /// A small whole number in any numeric type.
    pub(crate) fn constant(value: u8, ty: Type) -> Self {
        if ty.is_float() {
            Kind::Float(value.into()).of(ty)
        } else {
            Kind::Integer(value.into()).of(ty)
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Link<'a> {
    pub(crate) operator: BinaryOperator,
    pub(crate) operand: Expr<'a>,
}

/// A condition, here and in a loop, holds when it is not zero.
#[derive(Clone, Copy)]
pub(crate) struct Arm<'a> {
    pub(crate) condition: Expr<'a>,
    pub(crate) body: Expr<'a>,
}

#[derive(Clone, Copy)]
pub(crate) struct Loop<'a> {
    pub(crate) condition: Option<Expr<'a>>,
    /// Runs after the body and after `continue`.
    pub(crate) step: Option<Expr<'a>>,
    pub(crate) body: Expr<'a>,
}

/// Local functions that can all see each other.
#[derive(Clone, Copy)]
pub(crate) struct ClosureGroup<'a> {
    pub(crate) members: &'a [(VariableId, Function<'a>)],
    /// The variables from outside that any member reads. They are words and never change.
    pub(crate) free: &'a [VariableId],
}
