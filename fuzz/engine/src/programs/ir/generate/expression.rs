//! Expressions, which are trees written in the IR.

use tribunal_ir::{Condition, Type, Value};

use super::Generator;
use super::operators::{Operator, clif_type, own_type};
use crate::programs::features::Feature;
use crate::programs::trees::{Node, Tree, TreeSource};

impl Generator<'_, '_> {
    /// A new value of any type.
    pub(super) fn expression(&mut self) -> Value {
        let ty = self.subject_type();
        let value = self.expression_near(ty);
        self.reloaded(value)
    }

    pub(super) fn expression_of(&mut self, ty: Type) -> Value {
        let value = self.expression_near(ty);
        self.coerce(value, ty)
    }

    /// A new value that is computed in `ty`, though a comparison or conversion may come last.
    fn expression_near(&mut self, ty: Type) -> Value {
        let is_plain = !self.sometimes(Feature::Idioms, 65);
        let allows_floats = ty.is_float() || self.choices.chance(30);
        let tree = self
            .operation_set
            .idiom(self.choices, Some(clif_type(ty)), |idiom| {
                idiom.is_plain == is_plain
                    && if idiom.needs_floats {
                        allows_floats
                    } else {
                        ty.is_int()
                    }
            });
        let Some(tree) = tree else {
            return self.operand(ty);
        };
        let reloaded = self.choices.pick(&[0, 1, 0, 1, 2]);
        let mut inputs = Vec::new();
        self.write_tree(&tree, |this, ty| {
            let mut value = this.argument(ty);
            // Given a few tries, different names get different values.
            for _ in 0..3 {
                if inputs.contains(&value) {
                    value = this.operand(ty);
                }
            }
            inputs.push(value);
            match inputs.len() - 1 == reloaded {
                true => this.reloaded(value),
                false => value,
            }
        })
    }

    /// An integer to branch on.
    pub(super) fn condition(&mut self) -> Value {
        if self.choices.chance(30) {
            let ty = self.integer_type();
            let value = self.expression_near(ty);
            return match self.ty(value).is_int() {
                true => value,
                false => self.coerce(value, ty),
            };
        }
        let ty = self.subject_type();
        let left = self.argument(ty);
        let right = match self.choices.chance(50) {
            true => self.boundary_constant(ty),
            false => self.operand(ty),
        };
        let condition = self.way_to_compare(ty);
        self.code().compare(condition, left, right)
    }

    /// A way to compare two values of type `ty`.
    pub(super) fn way_to_compare(&mut self, ty: Type) -> Condition {
        let unsigned = self.has(Feature::Unsigned);
        let conditions: Vec<_> = (Condition::ALL.iter().copied())
            .filter(|condition| condition.is_float() == ty.is_float())
            .filter(|condition| unsigned || !condition.is_unsigned())
            .collect();
        self.choices.pick(&conditions)
    }

    /// Trees of about `lines` in all, each with the type of its first input.
    pub(super) fn trees(&mut self, lines: usize, favourite: Option<Type>) -> Vec<(Type, Tree)> {
        /// The lines that take a tree's value to the checksum.
        const OBSERVING: usize = 5;
        let favourite = favourite.map(clif_type);
        let (mut trees, mut planned) = (Vec::new(), 0);
        while planned < lines && !self.choices.is_exhausted() {
            let mut source = TreeSource::draw(self.choices, self.architecture);
            let end = lines.min(planned + 300);
            while planned < end {
                planned += OBSERVING;
                let Some(tree) = source.next(self.choices, &self.operation_set, favourite) else {
                    continue;
                };
                planned += tree.nodes.len();
                let mut inputs = tree.nodes.iter().filter_map(|node| match *node {
                    Node::Input(ty) => own_type(ty),
                    _ => None,
                });
                trees.push((inputs.next().unwrap_or(Type::I64), tree));
            }
        }
        trees
    }

    /// The value of `tree`, with `input` for each of its inputs.
    pub(super) fn write_tree(
        &mut self,
        tree: &Tree,
        mut input: impl FnMut(&mut Self, Type) -> Value,
    ) -> Value {
        let mut values: Vec<Value> = Vec::new();
        for (index, node) in tree.nodes.iter().enumerate() {
            let ty = own_type(tree.ty(index)).expect("the set has only the IR's types");
            values.push(match *node {
                Node::Input(_) => input(self, ty),
                Node::Constant(_, bits)
                    if ty.is_float() && ty.float_from_bits(bits as i64).is_nan() =>
                {
                    self.code().float(ty, f64::NAN)
                }
                Node::Constant(_, bits) => self.noted_constant(ty, bits as i64),
                Node::Apply(operation, immediate, ref operands) => {
                    let operator = Operator::of(operation, immediate).expect("the set admits it");
                    let operands: Vec<_> = operands.iter().map(|&it| values[it]).collect();
                    let value = self.write_operator(operator, &operands, ty);
                    // A second use of a part forbids the folding that a single use allows.
                    if self.choices.chance(3) {
                        self.keep(value);
                    }
                    value
                }
            });
        }
        values.pop().expect("a tree has a root")
    }
}
