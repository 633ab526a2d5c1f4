//! Generates a valid program of any of the five languages.
//!
//! One type-directed generator serves them all, and asks the [`Dialect`] what exists. It keeps
//! three promises by construction, in all code that runs:
//!
//! - The program ends soon. Loops and recursion are counted, and each function has a budget of
//!   steps that its callees and loops are charged to.
//! - It traps only on purpose: every other divisor is known not to be zero.
//! - What it computes is seen. A variable is printed, or folded into its function's checksum, before
//!   it is overwritten or goes out of scope.

mod call;
mod closure;
mod condition;
mod constant;
mod control;
mod decorate;
mod expression;
mod function;
mod idiom;
mod loops;
mod observe;
mod program;
mod scope;
mod statement;
mod unexecuted;

use std::cell::OnceCell;

use call::Callable;
use closure::{FunctionType, Generic};
use scope::{Frame, Variable};

use super::dialect::Dialect;
use super::tree::{BinaryOp, Kind, Node};
use super::value::{Type, Value};
use crate::programs::choices::Choices;
use crate::programs::features::{Feature, Features, GeneratorOptions};
use crate::programs::trees::OperationSet;

/// Several times the average number of operators and leaves on a line.
const MOST_PIECES_PER_LINE: usize = 30;

pub(super) fn generate(
    dialect: Dialect,
    choices: &mut Choices,
    options: &GeneratorOptions,
) -> Node {
    let mut generator = Generator::new(dialect, choices, options);
    let mut program = generator.program(options.size);
    generator.decorate(&mut program);
    program
}

struct Generator<'run, 'bytes> {
    choices: &'run mut Choices<'bytes>,
    dialect: Dialect,
    /// What this program is about.
    features: Features,
    /// What the user has ruled out. Checksums and other scaffolding may use anything else.
    without: Features,
    /// Whether values may be seen by printing them.
    prints: bool,
    /// The types of variables, with their weights.
    types: Vec<(u32, Type)>,
    /// Constants that recur, so that run-time values meet the constants that they are used with.
    pool: Vec<Value>,
    /// What its idioms are made of.
    operation_set: OnceCell<OperationSet>,
    function_types: Vec<FunctionType>,
    generics: Vec<Generic>,
    /// What is in scope, oldest first.
    variables: Vec<Variable>,
    functions: Vec<Callable>,
    /// The functions that may never return.
    unexecuted_functions: Vec<Callable>,
    /// Whether the code being written never runs.
    is_unexecuted: bool,
    frame: Frame,
    /// The items so far of the block being written.
    items: Vec<Node>,
    /// About how many lines have been written.
    lines: usize,
    /// The line from which a division by zero is due.
    trap_line: Option<usize>,
    names_used: usize,
    /// Chosen bytes can ask for the most at every turn. When this runs out, they are set aside.
    node_budget: usize,
}

impl<'run, 'bytes> Generator<'run, 'bytes> {
    fn new(
        dialect: Dialect,
        choices: &'run mut Choices<'bytes>,
        options: &GeneratorOptions,
    ) -> Self {
        let mut generator = Generator {
            features: options.draw_features(choices),
            choices,
            dialect,
            without: options.without,
            prints: false,
            types: Vec::new(),
            pool: Vec::new(),
            operation_set: OnceCell::new(),
            function_types: Vec::new(),
            generics: Vec::new(),
            variables: Vec::new(),
            functions: Vec::new(),
            unexecuted_functions: Vec::new(),
            is_unexecuted: false,
            frame: Frame::main(dialect.number()),
            items: Vec::new(),
            lines: 0,
            trap_line: None,
            names_used: 0,
            node_budget: (options.size + 20) * MOST_PIECES_PER_LINE,
        };
        generator.prints = !matches!(dialect, Dialect::Simple | Dialect::Rue)
            && generator.may_use(Feature::Output);
        generator.choose_types();
        if generator.has(Feature::Traps) && generator.may_use(Feature::Division) {
            generator.trap_line = Some(generator.choices.below(options.size.max(1)));
        }
        generator
    }

    fn choose_types(&mut self) {
        let is_zirco = self.dialect == Dialect::Zirco;
        let has_others = self.dialect.truth() == Type::Bool;
        let others = [
            (10, Type::Uint, is_zirco && self.has(Feature::Unsigned)),
            (5, Type::Float, is_zirco && self.has(Feature::Floats)),
            (5, Type::Double, is_zirco && self.has(Feature::Floats)),
            (3, Type::Bool, has_others && self.has(Feature::Comparisons)),
            (3, Type::Text, has_others && self.has(Feature::Strings)),
        ];
        self.types.push((12, self.dialect.number()));
        for (weight, ty, is_wanted) in others {
            if is_wanted && (self.prints || self.has_digest(ty)) {
                self.types.push((weight, ty));
            }
        }
    }

    fn has(&self, feature: Feature) -> bool {
        self.features.contains(feature)
    }

    fn may_use(&self, feature: Feature) -> bool {
        !self.without.contains(feature)
    }

    fn has_operator(&self, op: BinaryOp) -> bool {
        self.dialect.has_binary(op) && op.drawn_feature().is_none_or(|feature| self.has(feature))
    }

    fn is_functional(&self) -> bool {
        self.dialect == Dialect::Holymer
    }

    /// `weight` if the language has `kind` and the program has `feature`, else zero.
    fn weight(&self, kind: Kind, feature: Feature, weight: u32) -> u32 {
        when(self.dialect.has(&kind) && self.has(feature), weight)
    }

    /// True `percent` times in a hundred, if the program has `feature`.
    fn sometimes(&mut self, feature: Feature, percent: u32) -> bool {
        self.has(feature) && self.choices.chance(percent)
    }

    fn integer_type(&mut self) -> Type {
        let ty = self.number_type();
        if ty.is_integer() {
            ty
        } else {
            self.dialect.number()
        }
    }

    fn any_type(&mut self) -> Type {
        self.choices.weighted(&self.types)
    }

    fn number_type(&mut self) -> Type {
        Some(self.any_type())
            .filter(|ty| ty.is_number())
            .unwrap_or(self.dialect.number())
    }
}

/// The weight of an alternative that is not always possible.
fn when(is_possible: bool, weight: u32) -> u32 {
    if is_possible { weight } else { 0 }
}
