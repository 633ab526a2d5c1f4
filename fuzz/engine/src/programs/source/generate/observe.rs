//! Carries what a program computes to its output or its result.

use super::Generator;
use super::scope::Role;
use crate::programs::features::Feature;
use crate::programs::source::dialect::Dialect;
use crate::programs::source::tree::{BinaryOp, Kind, LineEnd, Name, Node, Style};
use crate::programs::source::value::Type;

/// Odd, so that no bit of a term is lost. The first is for the checksum so far.
const WEIGHTS: [i64; 5] = [31, 1, 7, 13, 19];

const PRINTS_PER_LINE: usize = 4;

/// Stands between a Holymer number and a sum, which NaN or a huge term would swamp.
const DIGEST: &str = "fun digest(x) = if x % 1000 < 1000 then x % 1000 * 64 else 1";

/// Dividing by this prime brings every bit of the checksum down into the exit code.
const EXIT_CODE_PRIME: i64 = 251;

impl Generator<'_, '_> {
    /// Whether a value of `ty` can be turned into a plain number.
    pub(super) fn has_digest(&self, ty: Type) -> bool {
        match ty {
            _ if ty == self.dialect.number() => true,
            _ if self.is_functional() => self.may_use(Feature::Branches),
            Type::Text => false,
            _ => self.may_use(Feature::Conversions),
        }
    }

    fn has_digest_function(&self) -> bool {
        let needs = [
            Feature::Calls,
            Feature::Branches,
            Feature::Division,
            Feature::Multiplication,
        ];
        self.is_functional()
            && !self.prints
            && needs.into_iter().all(|feature| self.may_use(feature))
    }

    pub(super) fn define_digest_function(&mut self) {
        if self.has_digest_function() {
            self.emit_text(DIGEST);
        }
    }

    fn digest(&mut self, value: Node, ty: Type) -> Node {
        let number = self.dialect.number();
        match ty {
            _ if ty == number && self.has_digest_function() => {
                self.dialect.call(&Name::new("digest"), [value])
            }
            _ if ty == number => value,
            Type::Text => {
                let is_early = value.binary(BinaryOp::Less, self.constant(ty));
                self.digest(is_early, Type::Bool)
            }
            _ if self.is_functional() => {
                Node::new(Kind::If, [value, self.number(1), self.number(2)])
            }
            _ if ty.is_float() && self.may_use(Feature::Multiplication) => value
                .binary(BinaryOp::Multiply, self.dialect.constant(&ty.of(64)))
                .cast(number),
            _ => value.cast(number),
        }
    }

    /// Prints `value`, or gives the number that stands for it in a checksum. Only an integer or a
    /// truth value survives that whole, so others are printed where possible.
    fn print_or_digest(&mut self, mut value: Node, mut ty: Type) -> Option<Node> {
        while let Type::Function(index) = ty {
            (value, ty) = self.apply(value, index, 0);
        }
        self.spend(4);
        let is_exact = self.has_digest(ty) && !self.is_functional() && !ty.is_float();
        if !self.prints || (is_exact && !self.sometimes(Feature::Output, 25)) {
            return Some(self.digest(value, ty));
        }
        let may_join = self.dialect != Dialect::Reaver && self.choices.chance(10);
        self.emit(Node::new(
            Kind::Print(if may_join {
                LineEnd::None
            } else {
                LineEnd::Newline
            }),
            [value],
        ));
        None
    }

    /// A sum in which each of `terms` counts differently.
    fn weighted_sum(&mut self, terms: impl IntoIterator<Item = Node>) -> Option<Node> {
        let multiplies = self.may_use(Feature::Multiplication);
        let weighted = terms
            .into_iter()
            .zip(WEIGHTS.into_iter().cycle())
            .map(|(term, weight)| {
                let is_small = term.children.is_empty();
                match weight {
                    1 => term,
                    31 if !self.may_use(Feature::Overflow) => term,
                    _ if multiplies => term.binary(BinaryOp::Multiply, self.number(weight)),
                    31 if is_small => term
                        .clone()
                        .binary(BinaryOp::Add, term.clone())
                        .binary(BinaryOp::Add, term),
                    _ => term,
                }
            });
        weighted.reduce(|sum, term| sum.binary(BinaryOp::Add, term))
    }

    fn add_to_checksum(&mut self, checksum: &Name, terms: &[Node]) {
        let mut terms: Vec<_> = [Node::variable(checksum)]
            .into_iter()
            .chain(terms.iter().cloned())
            .collect();
        // A block of Rue may itself add to the checksum, which must then be read after it.
        if terms[1].descendants().any(|node| node.kind == Kind::Block) {
            terms.reverse();
        }
        let sum = self.weighted_sum(terms).expect("the checksum is a term");
        self.emit(Node::assign(checksum, sum));
    }

    pub(super) fn declare_checksum(&mut self) {
        if !self.is_functional() {
            let start = self.number_below(100);
            self.frame.checksum = Some(self.declare_scaffold("sum", self.dialect.number(), start));
        }
    }

    /// Emits what makes `value` count.
    pub(super) fn observe(&mut self, value: Node, ty: Type) {
        match (self.print_or_digest(value, ty), self.frame.checksum.clone()) {
            (None, _) => {}
            (Some(digest), Some(checksum)) => self.add_to_checksum(&checksum, &[digest]),
            (Some(digest), None) => {
                self.declare(self.dialect.number(), Role::Plain, Some(digest));
            }
        }
    }

    pub(super) fn observe_variable(&mut self, index: usize) {
        self.observe(self.read(index), self.variables[index].ty);
        // Code in an inner scope may not run.
        self.variables[index].is_unseen &= index < self.frame.scope_start;
    }

    /// Emits what makes the unseen variables from `first` on count. In a function with no
    /// checksum, gives the sum of those that were not printed.
    pub(super) fn observe_from(&mut self, first: usize) -> Option<Node> {
        let unseen: Vec<_> = self
            .visible_from(first)
            .filter(|&index| self.variables[index].is_unseen)
            .collect();
        let first_print = self.items.len();
        let digests: Vec<_> = unseen
            .into_iter()
            .filter_map(|index| self.print_or_digest(self.read(index), self.variables[index].ty))
            .collect();
        self.share_lines(first_print);
        let Some(checksum) = self.frame.checksum.clone() else {
            return self.weighted_sum(digests);
        };
        for terms in digests.chunks(WEIGHTS.len() - 1) {
            self.add_to_checksum(&checksum, terms);
        }
        None
    }

    /// Keeps a long run of prints, the items from `first` on, from filling the page.
    fn share_lines(&mut self, first: usize) {
        let is_short = |print: &Node| print.children[0].children.is_empty();
        let runs = self.items[first..].split_mut(|print| !is_short(print));
        for line in runs
            .filter(|run| run.len() > 2)
            .flat_map(|run| run.chunks_mut(PRINTS_PER_LINE))
        {
            for print in line.iter_mut().rev().skip(1) {
                print.style = Style::SameLine;
                self.lines -= 1;
            }
        }
    }

    /// Whether [`Self::conclusion`] can give a value of `ty`.
    pub(super) fn can_conclude(&self, ty: Type) -> bool {
        self.prints || ty == self.dialect.number() || (ty.is_integer() && self.has_digest(ty))
    }

    /// The value, if `ty` has one, with which to leave a function or a Holymer block. It, or the
    /// output, depends on the checksum and on the unseen variables from `first` on.
    pub(super) fn conclusion(&mut self, ty: Type, first: usize) -> Option<Node> {
        let value = (ty != Type::Unit).then(|| self.expression(ty, 2));
        let unprinted = self.observe_from(first);
        let Some(total) = unprinted.or(self.frame.checksum.as_ref().map(Node::variable)) else {
            return value;
        };
        match value {
            Some(value) if ty == self.dialect.number() => Some(value.binary(BinaryOp::Add, total)),
            Some(value) if ty.is_integer() && self.has_digest(ty) => {
                Some(value.binary(BinaryOp::Add, total.cast(ty)))
            }
            _ => {
                self.emit(total.printed());
                value
            }
        }
    }

    /// The result of the whole program.
    pub(super) fn final_result(&mut self) -> Node {
        let unprinted = self.observe_from(self.frame.first_own);
        let Some(checksum) = self.frame.checksum.as_ref().map(Node::variable) else {
            let value = self.expression(self.dialect.number(), 2);
            return unprinted
                .into_iter()
                .fold(value, |value, sum| value.binary(BinaryOp::Add, sum));
        };
        if !self.may_use(Feature::Division) || !self.may_use(Feature::Divide) {
            return checksum;
        }
        let high_bits = checksum
            .clone()
            .binary(BinaryOp::Divide, self.number(EXIT_CODE_PRIME));
        checksum.binary(BinaryOp::Add, high_bits)
    }

    /// Emits a string literal for Reaver's `rp`, which has no string values.
    pub(super) fn print_text(&mut self, _room: usize) -> Option<()> {
        let text = self.any_value(Type::Text);
        self.emit(self.dialect.constant(&text).printed());
        Some(())
    }
}
