//! Edits that leave a program's shape alone, and make its types, operators and constants plainer.

use super::Edit;
use super::tree_index::{Site, TreeIndex};
use crate::programs::source::dialect::Dialect;
use crate::programs::source::tree::{Annotation, BinaryOp, Kind, Node, Style};
use crate::programs::source::value::{Type, Value};

/// Powers of two at which an encoding or a conversion changes, so where many faults begin.
const EDGES: [u32; 9] = [2, 3, 5, 7, 8, 16, 31, 32, 63];

/// Changes one type to a plainer one throughout, and drops annotations and styles.
///
/// `uint a = 1;` becomes `int a = 1;`.
pub(super) fn types(tree_index: &TreeIndex) -> Vec<Edit> {
    let dialect = tree_index.dialect;
    let number = dialect.number();
    let changes = [
        (Type::Uint, number),
        (Type::Float, number),
        (Type::Double, number),
        (Type::Float, Type::Double),
        (Type::Bool, number),
        (Type::Text, number),
    ];
    let retyping = |(from, to)| Edit::at(0, move |tree| retype(dialect, tree, from, to));
    let mut edits: Vec<_> = changes.into_iter().map(retyping).collect();
    for site in &tree_index.sites {
        if site.node.style != Style::Plain {
            edits.push(Edit::at(site.index, |node| node.style = Style::Plain));
        }
        if dialect == Dialect::Holymer && !site.node.parameters().is_empty() {
            edits.push(Edit::at(site.index, |node| {
                node.declarations_mut()
                    .for_each(|each| each.annotation = None)
            }));
        }
    }
    edits
}

fn retype(dialect: Dialect, node: &mut Node, from: Type, to: Type) {
    if let Some(value) = dialect.constant_value(node) {
        if value.ty() == Some(from) {
            *node = dialect.constant(&value.cast(to).unwrap_or(to.of(0)));
        }
        return;
    }
    if node.kind == Kind::Cast(from) {
        node.kind = Kind::Cast(to);
    }
    for declaration in node
        .declarations_mut()
        .filter(|declaration| declaration.ty() == Some(from))
    {
        declaration.annotation = Some(Annotation::Primitive(to));
    }
    node.children
        .iter_mut()
        .for_each(|child| retype(dialect, child, from, to));
}

/// Tries the operators that come earlier in [`BinaryOp`], and the operands the other way round.
///
/// `a * b` becomes `a + b`, or `b * a`.
pub(super) fn operators(tree_index: &TreeIndex) -> Vec<Edit> {
    let mut edits = Vec::new();
    for site in tree_index
        .sites
        .iter()
        .filter(|site| tree_index.dialect.constant_value(site.node).is_none())
    {
        match site.node.kind {
            Kind::Binary(op) => {
                let earlier = BinaryOp::SYMBOLS[..=op as usize].iter().map(|&(op, _)| op);
                let is_akin = |other: &BinaryOp| {
                    *other == BinaryOp::Add || other.is_comparison() == op.is_comparison()
                };
                for other in earlier.filter(is_akin) {
                    edits.push(Edit::at(site.index, move |node| {
                        node.kind = Kind::Binary(other)
                    }));
                    if other == op || other.is_comparison() {
                        edits.push(Edit::at(site.index, move |node| {
                            node.kind = Kind::Binary(other);
                            node.children.reverse();
                        }));
                    }
                }
            }
            Kind::Assign(Some(_)) => {
                edits.extend(
                    [None, Some(BinaryOp::Add)]
                        .map(|op| Edit::at(site.index, move |node| node.kind = Kind::Assign(op))),
                );
            }
            _ => {}
        }
    }
    edits
}

/// Makes each constant plainer, with all its equals at once and then alone.
///
/// `a + 77` becomes `a + 1`.
pub(super) fn constants(tree_index: &TreeIndex) -> Vec<Edit> {
    let dialect = tree_index.dialect;
    let value_of = |site: &Site| dialect.constant_value(site.node);
    let outermost = tree_index
        .sites
        .iter()
        .filter(|site| value_of(tree_index.parent(site)).is_none());
    let found: Vec<_> = outermost
        .filter_map(|site| Some((site.index, value_of(site)?)))
        .collect();
    let mut edits = Vec::new();
    for (index, value) in &found {
        let equals: Vec<_> = found
            .iter()
            .filter_map(|(index, other)| other.is_identical(value).then_some(*index))
            .collect();
        let together = (equals.len() > 1 && equals[0] == *index).then_some(equals);
        for indices in together.into_iter().chain([vec![*index]]) {
            for plainer in plainer_values(value) {
                let (indices, constant) = (indices.clone(), dialect.constant(&plainer));
                // From the last, so that a constant of another size moves none of the others.
                edits.push(Edit::new(move |draft| {
                    indices
                        .iter()
                        .rev()
                        .for_each(|&index| *draft.node(index) = constant.clone())
                }));
            }
        }
    }
    edits
}

/// Values to try in place of `value`. The measure rules out those that are no plainer.
fn plainer_values(value: &Value) -> Vec<Value> {
    let Some(ty) = value.ty() else {
        return Vec::new();
    };
    let mut values = vec![ty.of(0), ty.of(1)];
    if let Some(integer) = value.integer() {
        values.extend(plainer_integers(integer).map(|integer| ty.of(integer)));
    } else if let Some(float) = value.float() {
        let whole = plainer_integers(float as i64).map(|integer| integer as f64);
        let others = [
            f64::NAN,
            f64::INFINITY,
            0.1,
            0.5,
            1.5,
            float.abs(),
            (float * 10.0).round() / 10.0,
        ];
        let floats = [-0.0].into_iter().chain(whole).chain(others);
        values.extend(floats.filter_map(|float| Value::Double(float).cast(ty)));
    } else if let Value::Text(text) = value {
        let (front, back) = text.split_at(text.floor_char_boundary(text.len() / 2));
        let ends = [text.chars().next(), text.chars().next_back()]
            .into_iter()
            .flatten()
            .map(String::from);
        let parts = ["b", front, back].map(String::from).into_iter().chain(ends);
        values.extend(parts.map(|part| Value::Text(part.into())));
    }
    values.push(value.clone());
    values
}

/// The list is as long for every integer, so a pass that resumes finds the same kind of step.
fn plainer_integers(integer: i64) -> impl Iterator<Item = i64> {
    let (magnitude, sign) = (integer.unsigned_abs(), if integer < 0 { -1 } else { 1 });
    let length = u64::BITS - magnitude.leading_zeros();
    let top_bits =
        move |count: u32| magnitude & !(u64::MAX.unbounded_shr(u64::BITS - length + count));
    let edges = EDGES
        .into_iter()
        .flat_map(|exponent| [(1 << exponent) - 1, 1 << exponent]);
    let parts = [
        top_bits(1),
        magnitude >> 16,
        magnitude >> 4,
        magnitude >> 1,
        magnitude - top_bits(1),
        top_bits(1) + 1,
        top_bits(2),
        top_bits(4),
        top_bits(8),
        magnitude & magnitude.wrapping_sub(1),
    ];
    let signed = edges
        .chain(parts)
        .map(move |magnitude| (magnitude as i64).wrapping_mul(sign));
    [-1, 2, -2, integer.wrapping_abs()]
        .into_iter()
        .chain(signed)
}
