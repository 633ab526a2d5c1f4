//! `__builtin_memmove` and `__builtin_memset`, on objects that have integers and no padding.

use num_traits::ToPrimitive;

use super::builtins::{Builtin, Call};
use super::parser::Parser;
use super::tree::{Expression, Node, Value};
use super::types::{Int, Rank, Type};
use super::{Flaw, Model, Result, Span, arithmetic, typing};

pub(super) const BYTE: Int = Int::standard(Rank::Char, false, Model::X86_64);

/// An integer, a vector or an array of those, as one vector of all its cells.
pub(super) fn flattened(ty: &Type) -> Option<Type> {
    let mut element = ty;
    while let Type::Array(inner, _) = element {
        element = inner;
    }
    match *element {
        Type::Int(lane) | Type::Vector(lane, _) if lane.is_whole_bytes() => {
            Some(Type::Vector(lane, ty.cells()))
        }
        _ => None,
    }
}

/// The bytes of an object, in the order of their addresses.
pub(super) struct Bytes {
    bytes: Vec<Value>,
    flattened: Type,
    model: Model,
}

impl Bytes {
    pub(super) fn of(cells: Value, flattened: Type, model: Model) -> Self {
        let size = flattened.bytes(model).expect("a vector has a size");
        let bytes = arithmetic::reinterpret(cells, &flattened, &Type::Vector(BYTE, size), model);
        Self {
            bytes: bytes.into_cells(),
            flattened,
            model,
        }
    }

    pub(super) fn range(
        &mut self,
        offset: &Value,
        count: &Value,
        span: Span,
    ) -> Result<&mut [Value]> {
        let [offset, count] = [offset, count].map(|it| it.number().to_usize());
        (offset.zip(count))
            .and_then(|(offset, count)| self.bytes.get_mut(offset..)?.get_mut(..count))
            .ok_or_else(|| Flaw::undefined("an access out of bounds", span))
    }

    pub(super) fn into_cells(self) -> Value {
        let from = Type::Vector(BYTE, self.bytes.len());
        arithmetic::reinterpret(Value::Cells(self.bytes), &from, &self.flattened, self.model)
    }
}

impl Parser<'_> {
    /// The arguments of either, after the `(`. Each address becomes two operands: a pointer and an offset.
    pub(super) fn byte_copy(&mut self, builtin: Builtin, start: Span) -> Result<Call> {
        let mut operands = Vec::from(self.byte_address()?);
        self.expect(",")?;
        match builtin {
            Builtin::Move => operands.extend(self.byte_address()?),
            _ => operands.push(self.integer_argument(Self::assignment)?),
        }
        self.expect(",")?;
        operands.push(self.integer_argument(Self::assignment)?);
        self.expect(")")?;
        self.note_at("byte-copies", self.since(start))?;
        Ok(Some((builtin, operands, Type::Void)))
    }

    /// byte-address = unary | "(" "char" "*" ")" unary "+" unary
    fn byte_address(&mut self) -> Result<[Expression; 2]> {
        let has_offset = self.take("( char * )");
        let pointer = typing::value(self.nested(Self::unary)?)?;
        self.require(
            pointer.ty.pointee().and_then(flattened).is_some(),
            "the bytes of this type",
        )?;
        let offset = match has_offset {
            true => self
                .expect("+")
                .and_then(|()| self.integer_argument(Self::unary))?,
            false => Expression::implicit(
                Node::Literal(Value::int(0)),
                Type::INT,
                Span {
                    end: pointer.span.start,
                    ..pointer.span
                },
            ),
        };
        Ok([pointer, offset])
    }

    fn integer_argument(
        &mut self,
        read: fn(&mut Self) -> Result<Expression>,
    ) -> Result<Expression> {
        let argument = self.nested(read)?;
        self.require(argument.ty.int().is_some(), "such an argument")?;
        Ok(argument)
    }
}
