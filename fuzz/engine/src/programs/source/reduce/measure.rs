//! Which of two programs is the simpler. Since ties are broken the same way every time, different
//! programs that show one fault tend to reduce to the same text.

use crate::programs::source::dialect::Dialect;
use crate::programs::source::tree::{Kind, Node, Style};
use crate::programs::source::value::{Type, Value};

/// How much there is of a tree, and how far its constants, operators and types are from the
/// plainest.
pub(super) fn measure(dialect: Dialect, node: &Node) -> (usize, usize) {
    let decoration = usize::from(node.style != Style::Plain);
    if let Some(value) = dialect.constant_value(node) {
        return (1, decoration + oddity(&value));
    }
    let (bulk, oddity) = match &node.kind {
        Kind::Variable(_) | Kind::Call(_) | Kind::LetIn => (2, 0),
        Kind::Binary(op) | Kind::Assign(Some(op)) => (1, 1 + *op as usize),
        Kind::Cast(ty) => (1, type_rank(*ty)),
        // Leaving out an initialiser does not make a program easier to read.
        Kind::Let(_) if node.children.is_empty() => (2, 1),
        _ => (1 + node.parameters().len(), 0),
    };
    node.children
        .iter()
        .fold((bulk, oddity + decoration), |(bulk, oddity), child| {
            let (more_bulk, more_oddity) = measure(dialect, child);
            (bulk + more_bulk, oddity + more_oddity)
        })
}

/// A plainer type outweighs any change to a constant of that type.
fn type_rank(ty: Type) -> usize {
    100_000
        * match ty {
            Type::Long | Type::Int | Type::Double | Type::Unit | Type::Function(_) => 0,
            Type::Uint | Type::Float | Type::Bool => 1,
            Type::Text => 2,
        }
}

fn oddity(value: &Value) -> usize {
    let of_integer = |magnitude: u64, is_negative: bool| {
        let length = u64::BITS - magnitude.leading_zeros();
        (length * 130 + magnitude.count_ones() * 2) as usize + usize::from(is_negative)
    };
    let own = match (value.integer(), value.float()) {
        (Some(integer), _) => of_integer(integer.unsigned_abs(), integer < 0),
        (_, Some(float)) if float.fract() == 0.0 && float.abs() < u64::MAX as f64 => {
            of_integer(float.abs() as u64, float.is_sign_negative())
        }
        (_, Some(float)) if float.is_nan() => 9_000,
        (_, Some(float)) if float.is_infinite() => 9_001 + usize::from(float < 0.0),
        _ => 10_000 + value.to_string().len(),
    };
    own + value.ty().map_or(0, type_rank)
}
