//! The shapes that optimisers and instruction selectors match, and near misses of them.
//!
//! An idiom is written in Zirco, and serves each language that has its operators. Its names are
//! placeholders:
//!
//! | name | stands for |
//! | --- | --- |
//! | `a` `b` `c` | values that a compiler does not know |
//! | `d` | the same, but not zero |
//! | `K` `L` | constants |
//! | `D` `E` | constants that are not zero |
//! | `S` `R` | a shift count, and the width less that count |
//! | `P` `M` | two to the power `S`, and the mask below it |
//! | `X` | a scale of an address: 2, 4 or 8 |
//! | `TOP` `MIN` `MAX` | the number of the top bit, and the ends of the signed range |
//!
//! `as int` turns a condition into a number of the idiom's type.

use std::sync::LazyLock;

use super::Generator;
use crate::programs::features::Feature;
use crate::programs::source::read::read_expression;
use crate::programs::source::tree::{Kind, Name, Node, UnaryOp};
use crate::programs::source::value::{Type, Value};

#[derive(Clone, Copy)]
pub(super) enum Shape {
    Value,
    Condition,
    /// A node whose children are a condition and the two values that it chooses between.
    Selection,
}

const INTEGER_VALUES: &str = "
    a + b * X; a + b * X + K; a * X + K; a + b + K; a + a * X; a * X - a; a + (b << 2) + K; a + a
    a + K + L; a - K + L; K - a - L; K - (a - L); K - (L - a); a + K - (b + L); a + K + (b + L)
    a * K * L; (a + K) * L; a * K + a * L; a * b + a * c; a * K - b * K; a * b + c; c - a * b
    a - a; a + b - b; a + b - a; a - (a + b); a - (a - b); a - b + b; a + b - (a - b); a + b + (b + a)
    a - b - (b - a); a * b - b * a; -a + b; a - -b; -a * -b; -(a - b); - -a; -a * K; a * -1; -a - 1
    a * 0; a * 1; a + 0; a - 0; 0 - a; a * 2; a * P; a * M; a * (P + 1); a * -P
    a / 1; a % 1; a / -1; a % -1; a / P; a % P; a / -P; a % -P; a / MIN; a % MIN; a / MAX; a / 2; a % 2
    a / D / E; a * D / D; a / D * D; a - a / D * D; a / D + a % D; a % D % E; (a + M) / P; -a / D
    a / d + a % d; a - a / d * d; d / d; d % d; 0 / d; 1 / d; MIN / d; MIN % d; a / d - b / d
    a << S | a >> R; a >> S | a << R; a << S ^ a >> R; a << b | a >> 32 - b; a << S | b >> R
    a << S >> S; a >> S << S; a << S << R; a >> S >> R; a << K << L; a >> K >> L; a << K >> L
    a << 24 >> 24; a << 16 >> 16; a >> S & M; a >> S & 255; (a & K) << S; (a & K) >> S; (a + K) << S
    a << (b & 31); a >> (b & 31); a << (b & 15); a >> (b & 63); a << b + 32; 1 << a; (1 << a) - 1
    a & 1 << b; a | 1 << b; a ^ 1 << b; a & ~(1 << b); a >> b & 1; a & (1 << b) - 1; a >> TOP
    a & a - 1; a & -a; a ^ a - 1; a | a + 1; a & ~b; ~a & b; a | ~b; a ^ ~b; ~(a & b); ~a & ~b
    ~a | ~b; ~~a; ~a + 1; ~(a - 1); a ^ -1; a & -1; a | -1; a & 0; a ^ a; a & a; a | a; a ^ b ^ a
    a & K & L; a | K | L; a ^ K ^ L; a & K | L; (a | K) & L; a & K | a & L; a & b | a & ~b
    a & c | b & ~c; (a ^ b) & c ^ b; (a & b) + (a | b); (a ^ b) + (a & b) * 2; a & (a | b)
    a & 255; a & 65535; a & M; a + M & ~M; (a ^ a >> TOP) - (a >> TOP); a + (a >> TOP & M) >> S
    a << 24 | (a & 65280) << 8 | a >> 8 & 65280 | a >> 24 & 255; (a << S) + (b << S); a << S & b << S
    (a > b) as int - (a < b) as int; -((a < b) as int); a + (a < b) as int; a - (b != 0) as int
    a + b + (a + b < a) as int; (a < b) as int * c; (a == b) as int ^ 1; 1 - (a <= b) as int
    (a < b) as int & (b < c) as int; (a < K) as int | (a == K) as int; (a < 0) as int; (a != 0) as int";

const INTEGER_CONDITIONS: &str = "
    a == a; a != a; a < a; a <= a; a == 0; a != 0; a < 0; a >= 0; a > 0; a <= 0; 0 < a; 0 >= a
    a < 1; a > -1; a <= -1; a < MIN; a <= MIN; a > MIN; a > MAX; a >= MAX; a <= MAX; a == MIN
    a - b == 0; a - b < 0; a - b > 0; a + b < 0; a + b >= 0; a + b < a; a + 1 > a; a - 1 < a
    a + K < L; a + K == L; a - K > L; K - a < L; a + K < b + K; a + c == b + c; -a < -b; -a == K
    a * K == L; a * 2 < b * 2; a * P == 0; a * b > 0; a / D == K; a / D < K; a % D == 0; a % 2 == 1
    a % P == 0; a % P < 0; a & K == 0; a & K != 0; a & P == P; a & K == K; a & b == 0; a & K < 0
    a & 1 << b != 0; a ^ b == 0; a ^ K == L; a | b == 0; a ^ b < 0; a >> S == 0; a << S == 0
    a & a - 1 == 0; ~a < ~b; a & 255 < K; a >= K && a <= L; a < K || a > L; a < b || a == b
    a <= b && a >= b; a < b && b < c; a == K || a == L; a != K && a != L; a == 0 && b == 0
    a < K && a < L; !(a < b); !(a == b); (a < b) == (b > a); (a < b) != (a < c)
    (a < b) as int == 0; (a < b) as int == 1; (a < b) as int != 0; (a == b) as int < 2";

const INTEGER_SELECTIONS: &str = "
    a < b, a, b; a > b, a, b; a <= b, b, a; a >= b, b, a; a < K, a, K; a > K, a, K; a < K, K, a
    a < 0, -a, a; a > 0, a, -a; a >= 0, -a, a; a < b, b - a, a - b; a < b, 0, a - b; a < 0, 0, a
    a < b, 1, 0; a < b, 0, 1; a < b, -1, 0; a == b, K, L; a == b, a, b; a != b, a, b; a == 0, 0, a
    a == K, K, a; a < b, c, c; a < b, c + 1, c; a < b, a + c, b + c; a < 0, a + M, a
    a + b < a, MAX, a + b; a & P != 0, b, c; a - b < 0, a - b, c";

const FLOAT_VALUES: &str = "
    a + 0; 0 + a; a - 0; 0 - a; a + -0; -0 - a; a * 0; a * 1; a * -1; a * 2; a / 1; a / -1; a / P
    a / 3; a / 0; 1 / a; 0 / a; a - a; a / a; a + a; a + b - b; a + K + L; a * K * L; a / K * K
    a * b + c; a * b - c; c - a * b; -(a * b) - c; - -a; -a * -b; -a + b; a - -b; -(a - b); -a / b
    a % 1; a % a; a % P; 1 / (a * 0); 1 / (a - a); (a < b) as int * c";

const FLOAT_CONDITIONS: &str = "
    a == a; a != a; a < a; a <= a; a >= a; a == 0; a != 0; a < 0; a >= -0; 1 / a < 0; a - b == 0
    !(a < b); !(a <= b); !(a > b); !(a >= b); !(a == b); !(a != b); a < b || a > b; a < b || a >= b
    a == a && b == b; a <= b && a >= b; (a < b) == (b > a); -a < -b; a + 1 > a";

const FLOAT_SELECTIONS: &str = "
    a < b, a, b; a > b, a, b; a <= b, a, b; a >= b, a, b; a < b, b, a; b < a, a, b; a < 0, -a, a
    a > 0, a, -a; a == b, a, b; a != b, a, b; a == 0, 0, a; a == a, a, 0; a != a, b, c; a < K, K, a";

/// By [`Shape`], for integers and then for floats.
static IDIOMS: LazyLock<[[Vec<Node>; 2]; 3]> = LazyLock::new(|| {
    let parse = |table: &str, around: fn(&str) -> String| {
        let entries = table.split([';', '\n']).filter(|entry| !entry.is_empty());
        entries
            .map(|entry| read_expression(&around(entry)).expect("an idiom parses"))
            .collect()
    };
    [
        [INTEGER_VALUES, FLOAT_VALUES].map(|table| parse(table, str::to_owned)),
        [INTEGER_CONDITIONS, FLOAT_CONDITIONS].map(|table| parse(table, str::to_owned)),
        [INTEGER_SELECTIONS, FLOAT_SELECTIONS]
            .map(|table| parse(table, |entry| format!("select({entry})"))),
    ]
});

/// How many idioms are drawn in search of one that the program can use.
const ATTEMPTS: usize = 4;

/// The choices made for one use of an idiom.
struct Instance {
    ty: Type,
    shift: i64,
    placeholders: Vec<(Name, Node)>,
}

impl Generator<'_, '_> {
    pub(super) fn idiom(&mut self, shape: Shape, ty: Type) -> Option<Node> {
        let idioms = &ty.is_number().then(|| &IDIOMS[shape as usize])?[usize::from(ty.is_float())];
        let idiom = (0..ATTEMPTS).find_map(|_| {
            let idiom = &idioms[self.choices.below(idioms.len())];
            idiom
                .descendants()
                .all(|node| self.can_write(node))
                .then_some(idiom)
        })?;
        let widest = if self.has(Feature::LargeConstants) && ty.is_integer() {
            ty.width()
        } else {
            32
        };
        let shift = self.choices.range(1..=widest as usize - 1) as i64;
        Some(self.instantiate(
            idiom,
            &mut Instance {
                ty,
                shift,
                placeholders: Vec::new(),
            },
        ))
    }

    fn can_write(&self, node: &Node) -> bool {
        match node.kind {
            Kind::Cast(_) => self.has_truth_values(),
            Kind::Call(_) | Kind::Unary(UnaryOp::Negate) => true,
            _ if !self.dialect.has(&node.kind) => false,
            Kind::Binary(op) => self.has_operator(op),
            Kind::Unary(UnaryOp::Complement) => self.has(Feature::Bitwise),
            Kind::If => self.has(Feature::Branches),
            Kind::Literal(ref literal) => match literal.value {
                Value::Uint(_) => self.has(Feature::Unsigned),
                Value::Float(_) => self.has(Feature::Floats),
                Value::Long(integer) => integer >> 32 == 0 || self.has(Feature::LargeConstants),
                _ => true,
            },
            _ => true,
        }
    }

    fn instantiate(&mut self, idiom: &Node, instance: &mut Instance) -> Node {
        self.spend(1);
        let ty = instance.ty;
        let mut children: Vec<_> = idiom
            .children
            .iter()
            .map(|child| self.instantiate(child, instance))
            .collect();
        match &idiom.kind {
            Kind::Literal(literal) => self
                .dialect
                .constant(&literal.value.cast(ty).expect("it is a number")),
            Kind::Variable(name) => self.placeholder(name, instance),
            Kind::Cast(_) => self.truth_as(children.remove(0), ty),
            Kind::Unary(UnaryOp::Negate) => self.negation(children.remove(0), ty),
            kind => Node::new(kind.clone(), children),
        }
    }

    fn placeholder(&mut self, name: &Name, instance: &mut Instance) -> Node {
        if let Some((_, node)) = instance.placeholders.iter().find(|known| known.0 == *name) {
            return node.clone();
        }
        let ty = instance.ty;
        let top = if self.has(Feature::LargeConstants) {
            ty.width() - 1
        } else {
            31
        };
        let integer = |this: &Self, integer| this.dialect.constant(&this.writable(ty.of(integer)));
        let node = match name.as_str() {
            "a" | "b" | "c" => self.unknown(ty),
            "d" => self.unknown_divisor(ty),
            "K" | "L" => self.constant(ty),
            "D" | "E" => self.dialect.constant(&self.nonzero_value(ty)),
            "S" => integer(self, instance.shift),
            "R" => integer(self, 32 - instance.shift),
            "P" => integer(self, 1 << instance.shift),
            "M" => integer(self, !(-1 << instance.shift)),
            "X" => integer(self, 2 << (instance.shift % 3)),
            "TOP" => integer(self, top.into()),
            "MIN" => integer(self, -1 << top),
            "MAX" => integer(self, !(-1 << top)),
            _ => unreachable!("an idiom uses the unknown placeholder {name}"),
        };
        instance.placeholders.push((name.clone(), node.clone()));
        node
    }
}
