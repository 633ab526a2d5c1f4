//! Calls of the functions written so far.

use super::Generator;
use crate::programs::source::tree::{BinaryOp, Name, Node};
use crate::programs::source::value::{Type, Value};

/// A call looks no further back than this many functions.
const REACH: usize = 12;

#[derive(Clone)]
pub(super) struct Callable {
    pub(super) name: Name,
    pub(super) parameters: Vec<Type>,
    pub(super) result: Type,
    pub(super) steps: usize,
    /// If it recurses, the greatest value of its first parameter, which counts down.
    pub(super) deepest: Option<usize>,
    /// The constants in its body, which make telling arguments.
    pub(super) constants: Vec<Value>,
    /// How many more calls it needs to have been put to good use.
    pub(super) calls_due: usize,
}

impl Callable {
    /// One that does not recurse, and is due one call.
    pub(super) fn new(name: Name, parameters: Vec<Type>, result: Type, steps: usize) -> Self {
        Self {
            name,
            parameters,
            result,
            steps,
            deepest: None,
            constants: Vec::new(),
            calls_due: 1,
        }
    }
}

impl Generator<'_, '_> {
    fn pick_function(&mut self, wanted: impl Fn(&Callable) -> bool) -> Option<usize> {
        let recent = self.functions.len().saturating_sub(REACH)..self.functions.len();
        let is_fit = |function: &Callable| wanted(function) && self.can_afford(function.steps);
        let fit: Vec<_> = recent
            .filter(|&index| is_fit(&self.functions[index]))
            .collect();
        (!fit.is_empty()).then(|| self.choices.pick(&fit))
    }

    pub(super) fn call(&mut self, ty: Type, depth: usize) -> Option<Node> {
        let index = self.pick_function(|function| function.result == ty)?;
        Some(self.call_of(self.functions[index].clone(), depth))
    }

    pub(super) fn call_statement(&mut self, _room: usize) -> Option<()> {
        let index = self.pick_function(|_| true)?;
        // A call inside a branch or a loop may not happen.
        if self.frame.nesting <= 1 && !self.is_unexecuted {
            let calls_due = &mut self.functions[index].calls_due;
            *calls_due = calls_due.saturating_sub(1);
        }
        self.observe_call(self.functions[index].clone());
        Some(())
    }

    /// Emits the calls still due to the functions from `first` on, whatever they cost.
    pub(super) fn make_due_calls(&mut self, first: usize) {
        for index in first..self.functions.len() {
            for _ in 0..std::mem::take(&mut self.functions[index].calls_due) {
                self.observe_call(self.functions[index].clone());
            }
        }
    }

    pub(super) fn observe_call(&mut self, function: Callable) {
        let result = function.result;
        let call = self.call_of(function, 1);
        match result {
            Type::Unit => self.emit(call),
            result => self.observe(call, result),
        }
    }

    fn call_of(&mut self, function: Callable, depth: usize) -> Node {
        self.spend(function.steps);
        let depth = if function.parameters.len() > 4 {
            0
        } else {
            depth
        };
        let mut arguments = Vec::new();
        for &ty in &function.parameters {
            arguments.push(match function.deepest {
                Some(deepest) if arguments.is_empty() => {
                    let levels = deepest - self.choices.below(deepest.min(3) + 1);
                    self.hidden(&ty.of(levels as i64))
                }
                _ => self.argument(ty, &function.constants, depth),
            });
        }
        self.dialect.call(&function.name, arguments)
    }

    fn argument(&mut self, ty: Type, constants: &[Value], depth: usize) -> Node {
        if !ty.is_number()
            || !self
                .choices
                .chance(if constants.is_empty() { 25 } else { 70 })
        {
            return self.expression(ty, depth);
        }
        let related = (!constants.is_empty() && self.choices.chance(50))
            .then(|| constants[self.choices.below(constants.len())].cast(ty))
            .flatten();
        let value = match related {
            Some(constant) => {
                // Multiples are where a division by the constant changes its quotient.
                let factor = ty.of(self.choices.pick(&[1, 1, 1, -1, 2, 1000]));
                self.near(
                    &constant
                        .arithmetic(BinaryOp::Multiply, &factor)
                        .unwrap_or(constant),
                )
            }
            None => self.any_value(ty),
        };
        if self.choices.chance(if depth == 0 { 25 } else { 70 }) {
            self.hidden(&value)
        } else {
            self.dialect.constant(&value)
        }
    }
}
