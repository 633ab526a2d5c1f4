//! The types and values of numeric literals.
//!
//! Arithmetic on nothing but literals is as adaptable as one literal: in `double d = 1 / 3;` both
//! operands are doubles.

use std::ops::RangeInclusive;

use super::{Checker, Types, name};
use crate::diagnostic::{Report, Span};
use crate::limits::with_stack_if;
use crate::syntax::{self, ExprKind, Number, PrefixOperator};
use crate::typed::{Expr, Kind, Type};

/// The sort of literals in an expression that holds nothing else. A later sort prevails.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Literals {
    Decimal,
    /// `0x` and `0b`.
    Prefixed,
    /// A negative number, `true` or `false`: none of them can be a `uint`.
    Signed,
    Fraction,
}

impl Literals {
    fn of(number: Number) -> Option<Self> {
        match number {
            Number {
                has_suffix: true, ..
            } => None,
            Number {
                has_point: true, ..
            } => Some(Self::Fraction),
            Number {
                is_negative: true, ..
            } => Some(Self::Signed),
            Number { radix: 10, .. } => Some(Self::Decimal),
            _ => Some(Self::Prefixed),
        }
    }

    /// The type that such literals take where `context` is asked for.
    pub(super) fn resolve_type(self, context: Option<Type>) -> Type {
        match (self, context) {
            (_, Some(ty)) if ty.is_float() || ty == Type::Unknown => ty,
            (Self::Fraction, _) => Type::F32,
            (_, Some(ty)) if ty.is_integer() => ty,
            (Self::Prefixed, _) => Type::U32,
            (Self::Decimal | Self::Signed, _) => Type::I32,
        }
    }
}

impl<'a, 't> Checker<'_, 'a, 't> {
    /// The literals that make up `expr`, if its context decides its type.
    #[inline]
    pub(super) fn literals(&mut self, expr: &syntax::Expr<'a>) -> Option<Literals> {
        (self.rules.types == Types::Declared).then(|| self.typed_literals(expr))?
    }

    fn typed_literals(&mut self, expr: &syntax::Expr<'a>) -> Option<Literals> {
        with_stack_if(self.session.is_deep, || match expr.kind {
            ExprKind::Number(number) => Literals::of(number),
            ExprKind::Bool(_) => Some(Literals::Signed),
            ExprKind::Prefix(PrefixOperator::Not, _) => None,
            ExprKind::Prefix(_, operand) => self.memoised(expr, |this| this.literals(operand)),
            ExprKind::Chain(_, links) if links[0].operator.is_comparison() => None,
            ExprKind::Chain(first, links) => {
                self.memoised(expr, |this| this.chain_literals(first, links))
            }
            _ => None,
        })
    }

    /// Each enclosing operator asks about `expr` again, which would take quadratic time.
    fn memoised(
        &mut self,
        expr: &syntax::Expr<'a>,
        find: impl FnOnce(&mut Self) -> Option<Literals>,
    ) -> Option<Literals> {
        if let Some(&known) = self.known_literals.get(&expr.span) {
            return known;
        }
        let literals = find(self);
        self.known_literals.insert(expr.span, literals);
        literals
    }

    /// The literals that make up all the operands of a chain, leaving out shift counts.
    pub(super) fn chain_literals(
        &mut self,
        first: &syntax::Expr<'a>,
        links: &[syntax::Link<'a>],
    ) -> Option<Literals> {
        let first = self.literals(first)?;
        let mut rest = links.iter().filter(|link| !link.operator.is_shift());
        rest.try_fold(first, |sort, link| {
            Some(sort.max(self.literals(link.operand)?))
        })
    }

    pub(super) fn number(&mut self, number: Number, span: Span, context: Option<Type>) -> Expr<'t> {
        let ty = match self.rules.types {
            Types::OnlyIntegers => Type::I64,
            Types::Declared => {
                Literals::of(number).map_or(Type::F64, |sort| sort.resolve_type(context))
            }
        };
        let kind = match ty {
            Type::Unknown => return Expr::UNKNOWN,
            Type::F32 | Type::F64 => number.float(ty).map(Kind::Float),
            _ => bits_if_in_range(number, ty).map(Kind::Integer),
        };
        kind.map_or_else(|| self.error(out_of_range(span, ty)), |kind| kind.of(ty))
    }
}

/// A cast asks nothing of its operand, but lets through a whole number too large for its own type.
pub(super) fn cast_context(value: &syntax::Expr, to: Type) -> Option<Type> {
    let ExprKind::Number(number) = value.kind else {
        return None;
    };
    let own = Literals::of(number)?.resolve_type(None);
    (own.is_integer() && bits_if_in_range(number, own).is_none()).then_some(to)
}

fn range(ty: Type) -> RangeInclusive<i64> {
    match ty {
        Type::I32 => i32::MIN.into()..=i32::MAX.into(),
        Type::U32 => 0..=u32::MAX.into(),
        _ => i64::MIN..=i64::MAX,
    }
}

fn bits_if_in_range(number: Number, ty: Type) -> Option<i64> {
    number.integer().filter(|value| range(ty).contains(value))
}

fn out_of_range(span: Span, ty: Type) -> Report {
    let holder = match ty {
        Type::I64 => "a 64-bit integer".into(),
        _ => format!("`{}`", name(ty)),
    };
    Report::new(span, format!("this literal is out of range for {holder}")).hint(match ty {
        Type::F32 => format!("the largest is about {:e}", f32::MAX),
        Type::F64 => format!("the largest is about {:e}", f64::MAX),
        _ => format!("the range is {} to {}", range(ty).start(), range(ty).end()),
    })
}
