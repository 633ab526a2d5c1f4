//! `printf`, the macros of `<stdarg.h>`, and the builtins that GCC and Clang share.

use num_bigint::{BigInt, BigUint};
use num_traits::ToPrimitive;

use super::parser::Parser;
use super::tree::{Category, Expression, Node, Value};
use super::types::{Int, Rank, Type};
use super::{Flaw, Result, Role, Span, tokens, typing};

pub(super) enum Builtin {
    /// The text before each argument, with its radix, and then the rest.
    Print(Vec<(Vec<u8>, u32)>),
    VaStart,
    VaArg,
    VaEnd,
    /// Stores the wrapped result of its operation, and says whether it was wrapped.
    Overflow(fn(&BigInt, &BigInt) -> BigInt),
    /// A second operand is the result where the function has none.
    Bits(BitFunction),
    /// `memmove`.
    Move,
    /// `memset`.
    Fill,
    /// With the lanes that it takes from its two vectors.
    Shuffle(Vec<usize>),
}

/// A function of an unsigned number and its width. It may be undefined.
type BitFunction = fn(&BigUint, u32) -> Option<u64>;

/// Each has a form for `long long` too, and one for any unsigned type.
const COUNTERS: [(&str, BitFunction); 4] = [
    ("popcount", |bits, _| Some(bits.count_ones())),
    ("parity", |bits, _| Some(bits.count_ones() % 2)),
    ("clz", |bits, width| {
        (bits.bits() > 0).then(|| u64::from(width) - bits.bits())
    }),
    ("ctz", |bits, _| bits.trailing_zeros()),
];

fn counter(name: &str) -> Option<Builtin> {
    let (_, count) = COUNTERS.into_iter().find(|&(it, _)| it == name)?;
    Some(Builtin::Bits(count))
}

/// Whether the builtins for any integer take `int`.
fn is_generic_operand(int: Int) -> bool {
    int.is_whole_bytes() || int.rank == Rank::Precise
}

pub(super) type Call = Option<(Builtin, Vec<Expression>, Type)>;

impl Parser<'_> {
    pub(super) fn builtin(&mut self) -> Result<Expression> {
        let (start, name) = (self.here(), self.advance());
        self.expect("(")?;
        let short = name.strip_prefix("__builtin_");
        let call = match name {
            "printf" => self.print()?,
            "va_start" | "va_arg" | "va_end" => self.variadic(name)?,
            "__builtin_convertvector" => return self.vector_conversion(start),
            "__builtin_memmove" => self.byte_copy(Builtin::Move, start)?,
            "__builtin_memset" => self.byte_copy(Builtin::Fill, start)?,
            _ => {
                let (arguments, _) = self.arguments()?;
                let is_wide = |it: &Expression| {
                    integer_of(it).is_some_and(|it| it.bits > 64 || it.rank == Rank::Precise)
                };
                let construct = match name {
                    "__builtin_shufflevector" => "vectors",
                    _ if name.ends_with('g') => "wide-builtins",
                    _ if name.ends_with("overflow") && arguments.iter().any(is_wide) => {
                        "wide-builtins"
                    }
                    _ => "builtins",
                };
                self.note_at(construct, self.since(start))?;
                self.gnu_builtin(short.unwrap_or(name), arguments)
            }
        };
        let span = self.since(start);
        let (builtin, operands, ty) =
            call.ok_or_else(|| Flaw::uncovered(format!("this call of `{name}`"), span))?;
        let spans = operands.iter().map(|it| it.span);
        let parts = spans.filter(|it| it.start < it.end).collect();
        let call = Expression::implicit(Node::Builtin(builtin, operands), ty, span);
        Ok(self.spelled(call, start, parts, short.unwrap_or_default()))
    }

    fn print(&mut self) -> Result<Call> {
        let format = Some(self.peek(0))
            .filter(|it| it.starts_with('"'))
            .and_then(tokens::bytes);
        let format = format
            .filter(|it| !it.contains(&0))
            .ok_or_else(|| self.unexpected())?;
        self.advance();
        let arguments = match self.take(",") {
            true => {
                self.list(")", |this| typing::promoted(this.assignment()?))?
                    .0
            }
            false => self.expect(")").map(|()| Vec::new())?,
        };
        let (mut pieces, mut rest) = (Vec::new(), format.split(|&it| it == b'%'));
        let mut text = rest.next().unwrap_or_default();
        for (index, directive) in rest.enumerate() {
            let longs = directive
                .iter()
                .take(2)
                .take_while(|&&it| it == b'l')
                .count();
            let (is_signed, radix) = match directive.get(longs) {
                Some(b'd') => (true, 10),
                Some(b'u') => (false, 10),
                Some(b'x') => (false, 16),
                _ => return Ok(None),
            };
            let ty = Int::standard(
                [Rank::Int, Rank::Long, Rank::LongLong][longs],
                is_signed,
                self.model,
            );
            if arguments.get(index).is_none_or(|it| it.ty != Type::Int(ty)) {
                return Ok(None);
            }
            pieces.push((text.to_vec(), radix));
            text = &directive[longs + 1..];
        }
        let has_all = pieces.len() == arguments.len();
        pieces.push((text.to_vec(), 10));
        Ok(has_all.then_some((Builtin::Print(pieces), arguments, Type::INT)))
    }

    fn variadic(&mut self, name: &str) -> Result<Call> {
        let list = self.assignment()?;
        let (builtin, ty) = match name {
            "va_start" => {
                self.expect(",")?;
                let last = Some(self.advance());
                self.require(last == self.function.last_fixed, "this `va_start`")?;
                (Builtin::VaStart, Type::Void)
            }
            "va_arg" => {
                self.expect(",")?;
                let (start, ty) = (self.here(), self.type_name()?);
                // The macro may put a `*` after it.
                self.require(
                    !self.spelling(self.since(start)).ends_with([')', ']']),
                    "this spelling of a type",
                )?;
                let example = Expression::implicit(Node::Old, ty.clone(), list.span);
                self.require(
                    typing::promoted(example).is_ok_and(|it| it.ty == ty),
                    "a `va_arg` of this type",
                )?;
                (Builtin::VaArg, ty)
            }
            _ => (Builtin::VaEnd, Type::Void),
        };
        self.expect(")")?;
        let is_list = list.ty == Type::VaList && list.category == Category::Object;
        Ok(is_list.then_some((builtin, vec![list], ty)))
    }

    fn vector_conversion(&mut self, start: Span) -> Result<Expression> {
        let operand = self.assignment()?;
        self.expect(",")?;
        let ty = self.type_name()?;
        self.expect(")")?;
        if !matches!((&operand.ty, &ty), (Type::Vector(_, from), Type::Vector(_, to)) if from == to)
        {
            return Err(Flaw::uncovered(
                "this conversion of a vector",
                self.since(start),
            ));
        }
        let parts = vec![operand.span];
        Ok(self.spelled(
            typing::converted(operand, &ty),
            start,
            parts,
            "convertvector",
        ))
    }

    fn gnu_builtin(&mut self, name: &str, arguments: Vec<Expression>) -> Call {
        let model = self.model;
        let unsigned = |rank| Type::Int(Int::standard(rank, false, model));
        let swap = Builtin::Bits(|bits, width| Some(bits.to_u64()?.swap_bytes() >> (64 - width)));
        let (builtin, operand, result) = match name {
            "shufflevector" => return self.shuffle(arguments),
            "add_overflow" => return overflow(|a, b| a + b, arguments),
            "sub_overflow" => return overflow(|a, b| a - b, arguments),
            "mul_overflow" if arguments.iter().any(is_beyond_clang) => return None,
            "mul_overflow" => return overflow(|a, b| a * b, arguments),
            "popcountg" | "clzg" | "ctzg" => return generic_count(name, arguments),
            "bswap16" => (swap, unsigned(Rank::Short), None),
            "bswap32" => (swap, unsigned(Rank::Int), None),
            "bswap64" => (
                swap,
                unsigned(if model.long_bits == 64 {
                    Rank::Long
                } else {
                    Rank::LongLong
                }),
                None,
            ),
            _ => {
                let (name, rank) = name
                    .strip_suffix("ll")
                    .map_or((name, Rank::Int), |it| (it, Rank::LongLong));
                (counter(name)?, unsigned(rank), Some(Type::INT))
            }
        };
        let [argument] = arguments.try_into().ok()?;
        Some((
            builtin,
            vec![typing::assigned(argument, &operand).ok()?],
            result.unwrap_or(operand),
        ))
    }

    fn shuffle(&mut self, mut arguments: Vec<Expression>) -> Call {
        let indices = arguments.split_off(arguments.len().min(2));
        let [
            Expression {
                ty: ty @ Type::Vector(lane, lanes),
                ..
            },
            second,
        ] = &arguments[..]
        else {
            return None;
        };
        let index = |it: &Expression| {
            self.constant(it)
                .ok()?
                .to_usize()
                .filter(|it| *it < 2 * lanes)
        };
        let chosen = indices.iter().map(index).collect::<Option<Vec<_>>>()?;
        (second.ty == *ty && lane.is_whole_bytes() && chosen.len().is_power_of_two())
            .then_some(())?;
        let (ty, spans) = (
            Type::Vector(*lane, chosen.len()),
            Vec::from_iter(indices.iter().map(|it| it.span)),
        );
        self.phrase(Role::List, self.since(spans[0]), spans);
        Some((Builtin::Shuffle(chosen), arguments, ty))
    }
}

fn generic_count(name: &str, arguments: Vec<Expression>) -> Call {
    let (operand, rest) = arguments.split_first()?;
    let int = operand.ty.int()?;
    let is_fit = match rest {
        [] => true,
        [of_zero] => {
            name != "popcountg"
                && of_zero.ty == Type::INT
                && matches!(of_zero.node, Node::Literal(_))
        }
        _ => false,
    };
    (is_fit && is_generic_operand(int) && !int.is_signed && int.rank != Rank::PlainChar)
        .then_some(())?;
    Some((counter(name.strip_suffix('g')?)?, arguments, Type::INT))
}

/// The integer type that `argument` has, or points to.
fn integer_of(argument: &Expression) -> Option<Int> {
    argument.ty.pointee().unwrap_or(&argument.ty).int()
}

/// Whether Clang refuses `argument` in a checked multiplication.
fn is_beyond_clang(argument: &Expression) -> bool {
    integer_of(argument).is_some_and(|it| it.is_signed && it.bits > 128)
}

fn overflow(operation: fn(&BigInt, &BigInt) -> BigInt, arguments: Vec<Expression>) -> Call {
    let [a, b, result] = &arguments[..] else {
        return None;
    };
    let is_fit = |ty: &Type| ty.int().is_some_and(is_generic_operand);
    let bool = Type::Int(Int {
        bits: 1,
        rank: Rank::Bool,
        is_signed: false,
    });
    let are_fit = [&a.ty, &b.ty, result.ty.pointee()?].into_iter().all(is_fit);
    are_fit.then_some((Builtin::Overflow(operation), arguments, bool))
}

/// What `printf` prints.
pub(super) fn formatted(pieces: &[(Vec<u8>, u32)], arguments: &[Value]) -> Vec<u8> {
    let mut bytes = Vec::new();
    for (index, (text, radix)) in pieces.iter().enumerate() {
        bytes.extend(text);
        bytes.extend(
            arguments
                .get(index)
                .map(|it| it.number().to_str_radix(*radix))
                .unwrap_or_default()
                .bytes(),
        );
    }
    bytes
}
