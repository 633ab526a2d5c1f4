//! Other ways to say what a node says. They differ at most in the order of evaluation, or for a NaN.

use std::collections::HashMap;
use std::mem;

use super::Avoidance;
use crate::programs::features::{Feature, Features};
use crate::programs::source::tree::{BinaryOp, Kind, Name, Node, Style, UnaryOp};
use crate::programs::source::usage::LITERAL_SIZES;
use crate::programs::source::value::Type;

/// Rewords every use of an excluded feature that can be.
pub(super) fn rewrite(avoidance: &Avoidance, tree: &mut Node) {
    avoidance.for_each_use(tree, &|node, used| avoidance.reword(node, used));
    let is_used = |feature| avoidance.uses.iter().any(|it| it.contains(feature));
    if is_used(Feature::MultipleBindings) {
        tree.rewrite(&mut |node| {
            let apart = |it: Node| {
                if it.kind == Kind::Lets {
                    it.children
                } else {
                    vec![it]
                }
            };
            if node.kind == Kind::Block {
                node.children = mem::take(&mut node.children)
                    .into_iter()
                    .flat_map(apart)
                    .collect();
            }
        });
    }
    if is_used(Feature::ForwardCalls) {
        define_callees_first(tree);
    }
    if is_used(Feature::UnusualNames) || is_used(Feature::Spellings) {
        rename_unusual(tree);
    }
}

impl Avoidance {
    pub(super) fn reword(&self, node: &mut Node, used: Features) {
        use Feature::*;
        let has = |feature| used.contains(feature);
        let dialect = self.dialect;
        if has(Comments) || has(Spellings) {
            node.style = Style::Plain;
        }
        if let (Kind::Literal(literal), true) =
            (&mut node.kind, has(Spellings) || has(LeadingZeros))
        {
            literal.spelling = dialect.plain_spelling(&literal.value).into();
        }
        if has(Annotations) {
            node.declarations_mut().for_each(|it| it.annotation = None);
        }
        // `let a = 1, b = 2 in c` is `let a = 1 in let b = 2 in c`.
        if has(MultipleBindings) && node.kind == Kind::LetIn {
            let items = mem::take(&mut node.children).into_iter().rev();
            *node = items
                .reduce(|body, it| Node::new(Kind::LetIn, [it, body]))
                .unwrap_or(node.clone());
        }
        // `if (c) s;` is `if (c) { s; }`, and `else if` is `else { if`.
        let bodies = node
            .bodies()
            .filter(|_| has(BareBodies) || has(DanglingElse));
        for place in bodies.chain(has(ElseIf).then_some(2)) {
            if node.children[place].kind != Kind::Block {
                node.children[place] = Node::block([node.children[place].clone()]);
            }
        }
        let zero = self.number(0);
        match &mut node.kind {
            Kind::Let(variable) if has(Uninitialised) => {
                node.children
                    .extend(variable.ty().map(|ty| dialect.constant(&ty.of(0))));
            }
            Kind::Function(..) if has(MissingReturn) => {
                node.children[0].children.push(dialect.result(zero.clone()));
            }
            Kind::Function(function, _) if has(ExpressionBodies) => {
                dialect.make_block_body(function, &mut node.children[0]);
            }
            // `fn main(n) {` is `fn main() { let n = 0`.
            Kind::Function(_, parameters) if has(MainParameter) => {
                let lets = parameters
                    .drain(..)
                    .map(|it| Node::new(Kind::Let(it), [zero.clone()]));
                node.children[0].children.splice(..0, lets);
            }
            _ => {}
        }
        if let Some(equivalent) = self.expression(node, used) {
            *node = equivalent;
        }
        // `if (x)` is `if (x != 0)`.
        if has(NumberConditions) {
            *node = self
                .binary(node, BinaryOp::NotEqual, &zero)
                .unwrap_or(node.clone());
        }
    }

    fn number(&self, integer: i64) -> Node {
        self.dialect.constant(&self.dialect.number().of(integer))
    }

    fn binary(&self, left: &Node, op: BinaryOp, right: &Node) -> Option<Node> {
        self.allows(&Kind::Binary(op))
            .then(|| left.clone().binary(op, right.clone()))
    }

    fn unary(&self, op: UnaryOp, operand: &Node) -> Option<Node> {
        self.allows(&Kind::Unary(op))
            .then(|| operand.clone().unary(op))
    }

    fn negated(&self, operand: &Node) -> Option<Node> {
        let signed = self.unary(UnaryOp::Negate, operand);
        signed.or_else(|| self.binary(&self.number(0), BinaryOp::Subtract, operand))
    }

    fn inverted(&self, truth: &Node) -> Option<Node> {
        let constant = |integer| self.dialect.constant(&self.dialect.truth().of(integer));
        (self.unary(UnaryOp::Not, truth))
            .or_else(|| self.binary(truth, BinaryOp::Equal, &constant(0)))
            .or_else(|| self.binary(truth, BinaryOp::NotEqual, &constant(1)))
    }

    fn expression(&self, node: &Node, used: Features) -> Option<Node> {
        use Feature::*;
        match (&node.kind, &node.children[..]) {
            (&Kind::Binary(op), [a, b]) if !self.allows(&node.kind) => self.operation(a, op, b),
            // `+a` is `a`.
            (Kind::Unary(UnaryOp::Plus), [a])
                if used.contains(UnaryPlus) || used.contains(RepeatedSigns) =>
            {
                Some(a.clone())
            }
            // `-a` is `0 - a`.
            (Kind::Unary(UnaryOp::Negate), [a])
                if used.contains(Negation) || used.contains(RepeatedSigns) =>
            {
                self.binary(&self.number(0), BinaryOp::Subtract, a)
            }
            // `!a` is `a == false`.
            (Kind::Unary(UnaryOp::Not), [a]) if used.contains(Not) => self.inverted(a),
            // `~a` is `-a - 1`.
            (Kind::Unary(UnaryOp::Complement), [a]) if used.contains(Complement) => {
                self.binary(&self.negated(a)?, BinaryOp::Subtract, &self.number(1))
            }
            // `x += b` is `x = x + b`.
            (&Kind::Assign(Some(op)), [x, b])
                if used.contains(CompoundAssignment) || used.contains(op.feature()) =>
            {
                let value = self.binary(x, op, b).or_else(|| self.operation(x, op, b))?;
                Some(Node::assign(x.reference()?, value))
            }
            // `++x` is `x = x + 1`, and so is `x++` where its value is unused.
            (&Kind::Step(op, _), [x]) if used.contains(Increment) || used.contains(Decrement) => {
                Some(Node::assign(
                    x.reference()?,
                    self.binary(x, op, &self.number(1))?,
                ))
            }
            (Kind::Literal(literal), _) => {
                let (bound, _) = LITERAL_SIZES
                    .iter()
                    .find(|&&(_, feature)| used.contains(feature))?;
                self.in_digits(
                    literal.value.integer()?,
                    literal.value.ty()?,
                    *bound as i64 / 2,
                )
            }
            _ => None,
        }
    }

    fn operation(&self, a: &Node, op: BinaryOp, b: &Node) -> Option<Node> {
        use BinaryOp::*;
        // `a <= b` is `b >= a`, and `!(a > b)`.
        let compared = |mirror, inverse| {
            (self.binary(b, mirror, a)).or_else(|| self.inverted(&self.binary(a, inverse, b)?))
        };
        match op {
            Less => compared(Greater, GreaterOrEqual),
            Greater => compared(Less, LessOrEqual),
            LessOrEqual => compared(GreaterOrEqual, Greater),
            GreaterOrEqual => compared(LessOrEqual, Less),
            Equal => compared(Equal, NotEqual),
            NotEqual => compared(NotEqual, Equal),
            // `a + b` is `a - -b`, and the other way round.
            Add => self.binary(a, Subtract, &self.negated(b)?),
            Subtract => self.binary(a, Add, &self.negated(b)?),
            // `a && b` is `!(!a || !b)`, and the other way round.
            And | Or => {
                let dual = if op == And { Or } else { And };
                self.inverted(&self.binary(&self.inverted(a)?, dual, &self.inverted(b)?)?)
            }
            _ => None,
        }
    }

    /// `200` is `3 * 64 + 8`, or without `*`, `64 + 64 + 64 + 8`, which for a larger one falls short.
    fn in_digits(&self, integer: i64, ty: Type, base: i64) -> Option<Node> {
        let constant = |integer| self.dialect.constant(&ty.of(integer));
        if integer < base {
            return (integer >= 0).then(|| constant(integer));
        }
        let high = self.in_digits(integer / base, ty, base)?;
        let sum = || {
            let mut terms = (1..integer / base).take(8).map(|_| constant(base));
            terms.try_fold(constant(base), |sum, it| {
                self.binary(&sum, BinaryOp::Add, &it)
            })
        };
        let high = self
            .binary(&high, BinaryOp::Multiply, &constant(base))
            .or_else(sum)?;
        self.binary(&high, BinaryOp::Add, &constant(integer % base))
    }
}

/// Moves each function after those that it calls, as far as recursion allows.
fn define_callees_first(program: &mut Node) {
    let mut rest = mem::take(&mut program.children);
    while !rest.is_empty() {
        let is_pending = |name: &Name| rest.iter().any(|it| it.function_name() == Some(name));
        let is_ready = |item: &Node| {
            let mut callees = item.descendants().filter_map(Node::callee);
            !callees.any(|name| Some(name) != item.function_name() && is_pending(name))
        };
        let next = rest.iter().position(is_ready).unwrap_or(0);
        program.children.push(rest.remove(next));
    }
}

fn rename_unusual(program: &mut Node) {
    let mut plain = HashMap::new();
    let mut rename = |name: &mut Name| {
        if name.is_unusual() {
            let next = Name::new(&format!("name{}x", plain.len()));
            *name = plain.entry(name.clone()).or_insert(next).clone();
        }
    };
    program.rewrite(&mut |node| {
        node.declarations_mut().for_each(|it| rename(&mut it.name));
        if let Kind::Variable(name) | Kind::Call(name) = &mut node.kind {
            rename(name);
        }
    });
}
