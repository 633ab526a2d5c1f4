//! Expressions of a given type. `depth` bounds the operators above any leaf.

use super::scope::Role;
use super::{Generator, when};
use crate::programs::features::Feature;
use crate::programs::source::dialect::Dialect;
use crate::programs::source::tree::{BinaryOp, Fixity, Kind, Node, UnaryOp};
use crate::programs::source::value::Type;

/// Blocks inside expressions stop at this nesting.
const DEEPEST_BLOCK: usize = 3;

/// A way to write an expression, which may find that it lacks what it needs.
pub(super) type Form<G> = fn(&mut G, Type, usize) -> Option<Node>;

impl Generator<'_, '_> {
    pub(super) fn expression(&mut self, ty: Type, depth: usize) -> Node {
        if depth == 0 || !self.choices.chance(80) {
            self.leaf(ty)
        } else {
            self.compound(ty, depth)
        }
    }

    /// An expression that is seldom a mere leaf. `depth` is not zero.
    pub(super) fn compound(&mut self, ty: Type, depth: usize) -> Node {
        self.spend(1);
        let is_number = ty.is_number();
        let may_nest = self.frame.nesting < DEEPEST_BLOCK && self.can_afford(60);
        let has_values = self.dialect.has_block_values();
        let assigns = self.dialect.is_c_like() && self.has(Feature::NestedEffects);
        let chooses = has_values && self.has(Feature::Branches);
        let forms: [(u32, Form<Self>); 9] = [
            (40, |this, ty, depth| Some(this.operation(ty, depth))),
            (when(is_number, 4), Self::unary),
            (
                when(is_number, self.features.weight(Feature::Idioms, 14)),
                Self::value_idiom,
            ),
            (when(is_number, 10), Self::conversion),
            (8, Self::call),
            (when(assigns, 5), Self::side_effect),
            (when(chooses, 5), Self::choice),
            (when(has_values && may_nest, 2), Self::block_value),
            (when(self.is_functional(), 14), Self::functional_form),
        ];
        let form = self.choices.weighted(&forms);
        form(self, ty, depth - 1).unwrap_or_else(|| self.operation(ty, depth - 1))
    }

    /// An operation in which, if it gives a number, the like variables from `first` on all count.
    pub(super) fn using_all(&mut self, first: usize, ty: Type, depth: usize) -> Node {
        let mut value = if depth == 0 {
            self.operation(ty, 0)
        } else {
            self.compound(ty, depth)
        };
        for index in self
            .visible_from(first)
            .filter(|&index| self.variables[index].ty == ty)
        {
            if ty.is_number() && !value.mentions(&self.variables[index].name) {
                let op = [BinaryOp::Add, BinaryOp::Subtract][index % 2];
                value = value.binary(op, self.read(index));
            }
        }
        value
    }

    pub(super) fn leaf(&mut self, ty: Type) -> Node {
        self.spend(1);
        if let Type::Function(index) = ty {
            return self.function_value(index);
        }
        if self.choices.chance(15) {
            self.constant(ty)
        } else {
            self.unknown(ty)
        }
    }

    /// A leaf whose value a compiler is unlikely to know.
    pub(super) fn unknown(&mut self, ty: Type) -> Node {
        match self.pick_variable(|variable| variable.ty == ty) {
            Some(index) if self.frame.zeros.is_empty() || !self.choices.chance(12) => {
                self.read(index)
            }
            _ => {
                let value = self.any_value(ty);
                self.hidden(&value)
            }
        }
    }

    /// The operator that is typical of `ty`.
    fn operation(&mut self, ty: Type, depth: usize) -> Node {
        match ty {
            Type::Bool => self.condition(depth),
            Type::Text => self.concatenation(depth),
            Type::Function(index) => self.lambda_of(index, depth),
            _ => {
                let op = self.operator(ty);
                let (left, right) = self.operands(op, ty, depth);
                left.binary(op, right)
            }
        }
    }

    pub(super) fn operator(&mut self, ty: Type) -> BinaryOp {
        let on_bits = when(ty.is_integer(), 3);
        let mut operators = [
            (5, BinaryOp::Add),
            (5, BinaryOp::Subtract),
            (5, BinaryOp::Multiply),
            (4, BinaryOp::Divide),
            (3, BinaryOp::Remainder),
            (on_bits, BinaryOp::BitAnd),
            (on_bits, BinaryOp::BitOr),
            (on_bits, BinaryOp::BitXor),
            (on_bits, BinaryOp::ShiftLeft),
            (on_bits, BinaryOp::ShiftRight),
        ];
        for (weight, op) in &mut operators {
            *weight = when(self.has_operator(*op), *weight);
        }
        self.choices.weighted(&operators)
    }

    /// Operands for `op`, often with a constant on one side.
    pub(super) fn operands(&mut self, op: BinaryOp, ty: Type, depth: usize) -> (Node, Node) {
        let first = self.operand(ty, depth);
        if !self.choices.chance(18) {
            let right = self.right_operand(op, &first, ty, depth);
            (first, right)
        } else if op.is_division() && ty.is_integer() {
            (self.constant(ty), self.divisor(ty, depth))
        } else {
            (self.constant_for(&first, ty), first)
        }
    }

    fn operand(&mut self, ty: Type, depth: usize) -> Node {
        if depth > 0 && self.choices.chance(55) {
            self.compound(ty, depth)
        } else {
            self.leaf(ty)
        }
    }

    pub(super) fn right_operand(
        &mut self,
        op: BinaryOp,
        left: &Node,
        ty: Type,
        depth: usize,
    ) -> Node {
        match op {
            _ if op.is_division() && ty.is_integer() => self.divisor(ty, depth),
            _ if op.is_shift() && self.choices.chance(45) => self.number_below(34),
            _ if op.is_shift() && self.choices.chance(20) => self.operand(Type::Int, depth),
            _ if self.choices.chance(35) => self.constant_for(left, ty),
            _ => self.operand(ty, depth),
        }
    }

    /// A constant to set against `other`: often what that is likely to be.
    fn constant_for(&mut self, other: &Node, ty: Type) -> Node {
        let variable = self
            .variables
            .iter()
            .rfind(|variable| other.reference() == Some(&variable.name));
        match variable.and_then(|variable| variable.likely.clone()) {
            Some(likely) if likely.ty() == Some(ty) && self.choices.chance(45) => {
                self.dialect.constant(&self.near(&likely))
            }
            _ => self.constant(ty),
        }
    }

    /// An integer that is not zero.
    pub(super) fn divisor(&mut self, ty: Type, depth: usize) -> Node {
        let one = self.dialect.constant(&ty.of(1));
        match self.choices.below(8) {
            0 | 1 if self.is_reckless() => self.dialect.constant(&ty.of(0)),
            _ if self.is_reckless() => self.operand(ty, depth),
            4 | 5 => self.unknown_divisor(ty),
            6 if self.has_operator(BinaryOp::BitOr) => {
                self.operand(ty, depth).binary(BinaryOp::BitOr, one)
            }
            6 if self.has_operator(BinaryOp::Multiply) => {
                let two = self.dialect.constant(&ty.of(2));
                self.operand(ty, depth)
                    .binary(BinaryOp::Multiply, two)
                    .binary(BinaryOp::Add, one)
            }
            7 if self.has_truth_values() => {
                let value = self.unknown(ty);
                let is_zero = value
                    .clone()
                    .binary(BinaryOp::Equal, self.dialect.constant(&ty.of(0)));
                value.binary(BinaryOp::Add, self.truth_as(is_zero, ty))
            }
            _ => self.dialect.constant(&self.nonzero_value(ty)),
        }
    }

    pub(super) fn unknown_divisor(&mut self, ty: Type) -> Node {
        match self.pick_variable(|variable| variable.ty == ty && variable.role == Role::Divisor) {
            Some(index) if self.choices.chance(70) => self.read(index),
            _ => {
                let value = self.nonzero_value(ty);
                self.hidden(&value)
            }
        }
    }

    fn unary(&mut self, ty: Type, depth: usize) -> Option<Node> {
        let mut value = self.operand(ty, depth);
        for _ in 0..self.choices.weighted(&[(5, 1), (1, 2)]) {
            let complements = ty.is_integer() && self.has_operator(BinaryOp::BitXor);
            value = match self.choices.below(3) {
                1 if complements => value.unary(UnaryOp::Complement),
                2 if self.dialect.has(&Kind::Unary(UnaryOp::Plus)) => value.unary(UnaryOp::Plus),
                _ => self.negation(value, ty),
            };
        }
        Some(value)
    }

    pub(super) fn negation(&self, operand: Node, ty: Type) -> Node {
        // The sign would make a literal an `int`.
        let is_unsigned_literal = ty == Type::Uint && matches!(operand.kind, Kind::Literal(_));
        if is_unsigned_literal || !self.dialect.has(&Kind::Unary(UnaryOp::Negate)) {
            self.dialect
                .constant(&ty.of(0))
                .binary(BinaryOp::Subtract, operand)
        } else {
            operand.unary(UnaryOp::Negate)
        }
    }

    /// Whether a condition can be used as a number.
    pub(super) fn has_truth_values(&self) -> bool {
        let converts = self.dialect == Dialect::Zirco && self.has(Feature::Conversions);
        self.has(Feature::Comparisons) && (converts || self.dialect.truth() == Type::Long)
    }

    pub(super) fn truth_as(&self, condition: Node, ty: Type) -> Node {
        if ty == Type::Long {
            condition
        } else {
            condition.cast(ty)
        }
    }

    fn conversion(&mut self, ty: Type, depth: usize) -> Option<Node> {
        if self.dialect.has(&Kind::Cast(ty)) && self.sometimes(Feature::Conversions, 65) {
            let source = self.number_type();
            return Some(self.operand(source, depth).cast(ty));
        }
        let condition = self.has_truth_values().then(|| self.condition(depth))?;
        Some(self.truth_as(condition, ty))
    }

    /// An assignment or increment, often beside a use of the same variable, so that order matters.
    pub(super) fn side_effect(&mut self, ty: Type, depth: usize) -> Option<Node> {
        let index = self.pick_assignable(ty).filter(|_| ty != Type::Text)?;
        let effect = self.update(index, depth);
        if !ty.is_number() || self.choices.chance(40) {
            return Some(effect);
        }
        let op = self.choices.pick(&[BinaryOp::Subtract, BinaryOp::Add]);
        Some(if self.choices.chance(50) {
            effect.binary(op, self.read(index))
        } else {
            self.read(index).binary(op, effect)
        })
    }

    /// An assignment to the variable that keeps a trace of its old value.
    pub(super) fn update(&mut self, index: usize, depth: usize) -> Node {
        let variable = &mut self.variables[index];
        variable.is_unseen = true;
        let ty = variable.ty;
        let op = match ty {
            Type::Text => BinaryOp::Add,
            Type::Bool => self.choices.pick(&[BinaryOp::NotEqual, BinaryOp::Equal]),
            _ if ty.is_integer()
                && self.has_operator(BinaryOp::BitXor)
                && self.choices.chance(25) =>
            {
                BinaryOp::BitXor
            }
            _ => self.choices.pick(&[BinaryOp::Add, BinaryOp::Subtract]),
        };
        let step = Kind::Step(op, self.choices.pick(&[Fixity::Postfix, Fixity::Prefix]));
        if ty.is_integer() && !op.is_bitwise() && self.dialect.has(&step) && self.choices.chance(40)
        {
            return Node::new(step, [self.read(index)]);
        }
        let value = if ty == Type::Text {
            self.constant(ty)
        } else {
            self.expression(ty, depth)
        };
        self.combine(index, op, value)
    }

    /// `variable op= value`, in one spelling or the other.
    pub(super) fn combine(&mut self, index: usize, op: BinaryOp, value: Node) -> Node {
        self.spend(3);
        let compound = Kind::Assign(Some(op));
        if !op.is_comparison() && self.dialect.has(&compound) && self.choices.chance(65) {
            return Node::new(compound, [self.read(index), value]);
        }
        Node::assign(
            &self.variables[index].name,
            self.read(index).binary(op, value),
        )
    }

    /// `if` as an operand.
    fn choice(&mut self, ty: Type, depth: usize) -> Option<Node> {
        let [condition, then, otherwise] = self.selection(ty, depth);
        if self.is_functional() {
            return Some(Node::new(Kind::If, [condition, then, otherwise]));
        }
        let otherwise = (!self.choices.chance(15)).then(|| match otherwise.kind {
            Kind::If => otherwise,
            _ => Node::block([otherwise]),
        });
        self.lines += if otherwise.is_some() { 4 } else { 2 };
        Some(Node::new(
            Kind::If,
            [condition, Node::block([then])]
                .into_iter()
                .chain(otherwise),
        ))
    }

    /// A condition, and the two values that it chooses between.
    pub(super) fn selection(&mut self, ty: Type, depth: usize) -> [Node; 3] {
        let wants_idiom = ty.is_number() && self.sometimes(Feature::Idioms, 50);
        wants_idiom
            .then(|| self.selection_idiom(ty))
            .flatten()
            .unwrap_or_else(|| {
                [
                    self.condition(depth),
                    self.expression(ty, depth),
                    self.expression(ty, depth),
                ]
            })
    }

    /// At most one part is not a literal, so that no string doubles in a loop.
    fn concatenation(&mut self, depth: usize) -> Node {
        let (part, literal) = (
            self.expression(Type::Text, depth),
            self.constant(Type::Text),
        );
        self.spend(10);
        if self.choices.chance(50) {
            literal.binary(BinaryOp::Add, part)
        } else {
            part.binary(BinaryOp::Add, literal)
        }
    }

    /// An expression for a place where its value is used up, so a string may join two unknowns.
    pub(super) fn final_expression(&mut self, ty: Type, depth: usize) -> Node {
        if ty == Type::Text && self.choices.chance(40) {
            return self.leaf(ty).binary(BinaryOp::Add, self.leaf(ty));
        }
        self.compound(ty, depth)
    }

    /// A sum that nests to the right, so that every left operand is live at once.
    pub(super) fn tower(&mut self, ty: Type) -> Node {
        let floors: Vec<_> = (0..self.choices.range(6..=16))
            .map(|_| self.compound(ty, 1))
            .collect();
        let tower = floors
            .into_iter()
            .rev()
            .reduce(|inner, floor| floor.binary(BinaryOp::Subtract, inner));
        tower.expect("a tower has floors")
    }
}
