//! The syntax tree that every grammar builds, each using the part that it needs.
//!
//! Statements are expressions here. A run of operators, of `else if` arms or of bindings is a
//! slice, so the depth of the tree is the nesting of the text.

use crate::diagnostic::{FileId, Span};
use crate::symbol::Symbol;
use crate::typed::{BinaryOperator, Connective, Type};

/// One file.
pub(crate) struct Module<'a> {
    pub(crate) file: FileId,
    /// The file's stem, by which other modules import it.
    pub(crate) name: Symbol,
    pub(crate) imports: Vec<Name>,
    pub(crate) items: Items<'a>,
}

impl<'a> Module<'a> {
    /// Its global functions, of which a script has none.
    pub(crate) fn functions(&self) -> &'a [Function<'a>] {
        match self.items {
            Items::Functions(functions) => functions,
            Items::Script(_) => &[],
        }
    }
}

/// The top level of a file.
#[derive(Clone, Copy)]
pub(crate) enum Items<'a> {
    Functions(&'a [Function<'a>]),
    Script(Block<'a>),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Name {
    pub(crate) symbol: Symbol,
    pub(crate) span: Span,
}

#[derive(Clone, Copy)]
pub(crate) struct Function<'a> {
    pub(crate) name: Name,
    pub(crate) parameters: &'a [Declaration<'a>],
    pub(crate) result: Option<&'a Annotation<'a>>,
    pub(crate) body: &'a Expr<'a>,
}

/// A parameter or variable, where it is introduced.
#[derive(Clone, Copy)]
pub(crate) struct Declaration<'a> {
    pub(crate) name: Name,
    pub(crate) annotation: Option<&'a Annotation<'a>>,
}

#[derive(Clone, Copy)]
pub(crate) struct Annotation<'a> {
    pub(crate) kind: AnnotationKind<'a>,
    pub(crate) span: Span,
}

#[derive(Clone, Copy)]
pub(crate) enum AnnotationKind<'a> {
    Primitive(Type),
    Variable(Symbol),
    Function(&'a [Annotation<'a>], &'a Annotation<'a>),
}

/// It is built in the arena and stays there, since copying a fresh one stalls the processor.
#[derive(Clone, Copy)]
pub(crate) struct Expr<'a> {
    pub(crate) kind: ExprKind<'a>,
    pub(crate) span: Span,
}

#[derive(Clone, Copy)]
pub(crate) enum ExprKind<'a> {
    Number(Number<'a>),
    Bool(bool),
    Text(&'a str),
    Unit,
    Name(Name),
    Prefix(PrefixOperator, &'a Expr<'a>),
    /// Operators of one precedence, applied from the left.
    Chain(&'a Expr<'a>, &'a [Link<'a>]),
    Logical(Connective, &'a [&'a Expr<'a>]),
    Cast(&'a Expr<'a>, Type),
    Assign(&'a Assignment<'a>),
    /// A call of a global function.
    Call(&'a Call<'a>),
    /// A call of a value.
    Apply(&'a Expr<'a>, &'a [&'a Expr<'a>]),
    /// A function as a value. Its name only marks its place.
    Lambda(&'a Function<'a>),
    /// Neighbouring local functions, which can call each other.
    Functions(&'a [Function<'a>]),
    /// Bindings that last until the end of the enclosing block.
    Let(&'a [Binding<'a>]),
    LetIn(&'a [Binding<'a>], &'a Expr<'a>),
    Block(Block<'a>),
    If(&'a [Arm<'a>], Option<&'a Expr<'a>>),
    Loop(&'a Loop<'a>),
    Break,
    Continue,
    Return(Option<&'a Expr<'a>>),
    /// A lone `;`.
    Empty,
    /// Prints a value or string literal, then a line end.
    PrintLine(&'a Expr<'a>),
    /// A statement with a syntax error, and the names that it may have meant to declare.
    Broken(&'a [Name]),
}

/// A well-formed number, whose value waits for its type.
#[derive(Clone, Copy)]
pub(crate) struct Number<'a> {
    /// Without sign, prefix or suffix.
    pub(crate) digits: &'a str,
    pub(crate) radix: u8,
    pub(crate) is_negative: bool,
    pub(crate) has_point: bool,
    pub(crate) has_suffix: bool,
}

impl Number<'_> {
    /// The value, if it is whole and fits in 64 bits.
    #[inline]
    pub(crate) fn integer(self) -> Option<i64> {
        let magnitude = match self.digits.as_bytes() {
            // So few digits cannot overflow.
            digits if self.radix == 10 && !self.has_point && digits.len() < 19 => {
                (digits.iter()).fold(0, |sum, digit| 10 * sum + u64::from(digit - b'0'))
            }
            _ => u64::from_str_radix(self.digits, self.radix.into()).ok()?,
        };
        let magnitude = i128::from(magnitude);
        i64::try_from(if self.is_negative {
            -magnitude
        } else {
            magnitude
        })
        .ok()
    }

    /// The nearest value of the float type `ty`, if that is finite. It is rounded only once.
    pub(crate) fn float(self, ty: Type) -> Option<f64> {
        let whole = || u128::from_str_radix(self.digits, self.radix.into()).ok();
        let magnitude: f64 = match (self.radix, ty) {
            (10, Type::F32) => self.digits.parse::<f32>().ok()?.into(),
            (10, _) => self.digits.parse().ok()?,
            (_, Type::F32) => (whole()? as f32).into(),
            _ => whole()? as f64,
        };
        let value = if self.is_negative {
            -magnitude
        } else {
            magnitude
        };
        value.is_finite().then_some(value)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum PrefixOperator {
    Plus,
    Negate,
    Not,
    Complement,
}

#[derive(Clone, Copy)]
pub(crate) struct Link<'a> {
    pub(crate) operator: BinaryOperator,
    /// The operator's span.
    pub(crate) span: Span,
    pub(crate) operand: &'a Expr<'a>,
}

#[derive(Clone, Copy)]
pub(crate) struct Assignment<'a> {
    pub(crate) target: Name,
    pub(crate) update: Update<'a>,
}

#[derive(Clone, Copy)]
pub(crate) enum Update<'a> {
    /// `x = value`
    Set(&'a Expr<'a>),
    /// `x += value`
    Combine(Link<'a>),
    /// `++x`
    StepBefore(BinaryOperator),
    /// `x++`
    StepAfter(BinaryOperator),
}

#[derive(Clone, Copy)]
pub(crate) struct Call<'a> {
    pub(crate) module: Option<Name>,
    pub(crate) function: Name,
    pub(crate) arguments: &'a [&'a Expr<'a>],
}

#[derive(Clone, Copy)]
pub(crate) struct Binding<'a> {
    pub(crate) declaration: Declaration<'a>,
    pub(crate) value: Option<&'a Expr<'a>>,
}

#[derive(Clone, Copy)]
pub(crate) struct Block<'a> {
    pub(crate) items: &'a [&'a Expr<'a>],
    /// Whether the last item is the block's value.
    pub(crate) has_value: bool,
}

impl<'a> Block<'a> {
    pub(crate) fn of_statements(items: &'a [&'a Expr<'a>]) -> Self {
        Self {
            items,
            has_value: false,
        }
    }

    /// The items that run for their effect, and the one that gives the value.
    pub(crate) fn split(self) -> (&'a [&'a Expr<'a>], Option<&'a Expr<'a>>) {
        match self.items.split_last() {
            Some((&last, before)) if self.has_value => (before, Some(last)),
            _ => (self.items, None),
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Arm<'a> {
    pub(crate) condition: &'a Expr<'a>,
    pub(crate) body: &'a Expr<'a>,
}

#[derive(Clone, Copy)]
pub(crate) struct Loop<'a> {
    pub(crate) condition: Option<&'a Expr<'a>>,
    pub(crate) step: Option<&'a Expr<'a>>,
    pub(crate) body: &'a Expr<'a>,
}
