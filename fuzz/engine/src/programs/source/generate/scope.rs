//! Variables, blocks and the budget of the function being written.

use std::mem;

use super::Generator;
use crate::programs::features::Feature;
use crate::programs::source::dialect::Dialect;
use crate::programs::source::read::read;
use crate::programs::source::tree::{Declaration, Kind, Name, Node};
use crate::programs::source::value::{Type, Value};

/// About how many steps `main` may take.
const MAIN_BUDGET: usize = 14_000;

/// Names that begin like a keyword, a type or a number's prefix.
const AWKWARD_STEMS: [&str; 12] = [
    "if", "int", "let", "fn", "else", "return", "while_", "in", "as", "true", "x", "Main",
];

pub(super) struct Variable {
    pub(super) name: Name,
    pub(super) ty: Type,
    pub(super) role: Role,
    /// Whether it holds a value that has not yet reached the output or a checksum.
    pub(super) is_unseen: bool,
    /// A value that it is likely to hold.
    pub(super) likely: Option<Value>,
    shadowed_by: Option<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Plain,
    /// It ends a loop or a recursion, so nothing else may assign or hide it.
    Counter,
    /// It is never zero, so nothing may assign it.
    Divisor,
}

/// The state of one function or lambda.
#[derive(Clone)]
pub(super) struct Frame {
    pub(super) result: Type,
    /// Whether a `return` may leave the function, or in Holymer the innermost block.
    pub(super) may_return: bool,
    /// Indices into the variables: the first in reach, of the function, and of the innermost scope.
    pub(super) first_visible: usize,
    pub(super) first_own: usize,
    pub(super) scope_start: usize,
    pub(super) checksum: Option<Name>,
    /// Variables that hold a zero that no compiler can see, one for each numeric type.
    pub(super) zeros: Vec<(Type, Name)>,
    pub(super) innermost_loop: Option<Loop>,
    pub(super) nesting: usize,
    pub(super) budget: usize,
    pub(super) spent: usize,
    /// How often the code being written can run for one call.
    pub(super) repetitions: usize,
}

#[derive(Clone, Copy)]
pub(super) struct Loop {
    pub(super) first_variable: usize,
    /// False if `continue` would skip the counting.
    pub(super) may_continue: bool,
}

impl Frame {
    pub(super) fn main(result: Type) -> Frame {
        Frame {
            result,
            may_return: false,
            first_visible: 0,
            first_own: 0,
            scope_start: 0,
            checksum: None,
            zeros: Vec::new(),
            innermost_loop: None,
            nesting: 0,
            budget: MAIN_BUDGET,
            spent: 0,
            repetitions: 1,
        }
    }
}

impl Generator<'_, '_> {
    /// Charges for one piece of code.
    pub(super) fn spend(&mut self, steps: usize) {
        self.frame.spent += steps * self.frame.repetitions;
        match self.node_budget.checked_sub(1) {
            Some(left) => self.node_budget = left,
            None => self.choices.exhaust(),
        }
    }

    pub(super) fn can_afford(&self, steps: usize) -> bool {
        self.frame.spent + steps * self.frame.repetitions <= self.frame.budget
    }

    pub(super) fn emit(&mut self, item: Node) {
        self.lines += 1;
        self.items.push(item);
    }

    /// Emits a fixed definition.
    pub(super) fn emit_text(&mut self, text: &str) {
        self.emit(
            read(self.dialect, text)
                .expect("a fixed definition parses")
                .children
                .remove(0),
        );
    }

    /// The block of whatever `write` emits.
    pub(super) fn collect(&mut self, write: impl FnOnce(&mut Self)) -> Node {
        let outer = mem::take(&mut self.items);
        self.frame.nesting += 1;
        write(self);
        self.frame.nesting -= 1;
        self.lines += 1;
        Node::block(mem::replace(&mut self.items, outer))
    }

    pub(super) fn scoped<T>(&mut self, write: impl FnOnce(&mut Self) -> T) -> T {
        let (variables, functions) = (self.variables.len(), self.functions.len());
        let outer_start = mem::replace(&mut self.frame.scope_start, variables);
        let written = write(self);
        self.frame.scope_start = outer_start;
        self.functions.truncate(functions);
        self.variables.truncate(variables);
        for variable in &mut self.variables {
            variable.shadowed_by.take_if(|inner| *inner >= variables);
        }
        written
    }

    /// Writes the inside of a function or lambda, and gives the steps that a call of it takes.
    pub(super) fn framed<T>(
        &mut self,
        result: Type,
        budget: usize,
        write: impl FnOnce(&mut Self) -> T,
    ) -> (T, usize) {
        let first_own = self.variables.len();
        let mut frame = Frame {
            budget,
            first_own,
            first_visible: first_own,
            ..Frame::main(result)
        };
        frame.nesting = self.frame.nesting;
        if self.is_functional() && self.has(Feature::Closures) {
            frame.first_visible = self.frame.first_visible;
            frame.zeros.clone_from(&self.frame.zeros);
        }
        let outer = mem::replace(&mut self.frame, frame);
        let written = self.scoped(write);
        (written, mem::replace(&mut self.frame, outer).spent + 1)
    }

    pub(super) fn fresh_name(&mut self, stem: &str) -> Name {
        self.names_used += 1;
        let dialect = self.dialect;
        let stem = match dialect {
            _ if !self.sometimes(Feature::Spellings, 12) => stem,
            _ if self.choices.chance(60) => self.choices.pick(&AWKWARD_STEMS),
            Dialect::Simple => self.choices.pick(&["_", "é", "λ", "数"]),
            Dialect::Rue | Dialect::Reaver => "_",
            Dialect::Zirco => self.choices.pick(&["_", "$", "v$"]),
            Dialect::Holymer => "v_",
        };
        Name::new(&format!("{stem}{}", self.names_used))
    }

    /// The indices of the variables from `first` on that can be named here.
    pub(super) fn visible_from(&self, first: usize) -> impl Iterator<Item = usize> + Clone {
        let first = first.max(self.frame.first_visible);
        (first..self.variables.len()).filter(|&index| self.variables[index].shadowed_by.is_none())
    }

    /// A visible variable that is `wanted`, more often a recent one.
    pub(super) fn pick_variable(&mut self, wanted: impl Fn(&Variable) -> bool) -> Option<usize> {
        let count = self
            .visible_from(0)
            .filter(|&index| wanted(&self.variables[index]))
            .count();
        let reach = if self.choices.chance(50) {
            count
        } else {
            count.min(4)
        };
        let place = count.checked_sub(1)? - self.choices.below(reach);
        self.visible_from(0)
            .filter(|&index| wanted(&self.variables[index]))
            .nth(place)
    }

    pub(super) fn pick_assignable(&mut self, ty: Type) -> Option<usize> {
        self.pick_variable(|variable| variable.ty == ty && variable.role == Role::Plain)
    }

    pub(super) fn read(&self, variable: usize) -> Node {
        Node::variable(&self.variables[variable].name)
    }

    /// The name for a new variable, at times one that already means something else.
    pub(super) fn variable_name(&mut self) -> Name {
        let reused = self
            .sometimes(Feature::Shadowing, 25)
            .then(|| self.reusable_name());
        reused.flatten().unwrap_or_else(|| self.fresh_name("v"))
    }

    fn reusable_name(&mut self) -> Option<Name> {
        if !self.is_functional() && self.choices.chance(10) {
            let function = self.functions.last()?.name.clone();
            return self
                .variables
                .iter()
                .all(|other| other.name != function)
                .then_some(function);
        }
        let index = self.pick_variable(|variable| variable.role != Role::Counter)?;
        let is_free = match self.dialect {
            _ if index < self.frame.scope_start => true,
            Dialect::Simple | Dialect::Holymer => !self.variables[index].is_unseen,
            _ => false,
        };
        is_free.then(|| self.variables[index].name.clone())
    }

    /// Brings a variable into scope.
    pub(super) fn introduce(&mut self, name: &Name, ty: Type, role: Role) -> Declaration {
        let index = self.variables.len();
        if let Some(outer) = self.variables.iter_mut().rfind(|outer| outer.name == *name) {
            outer.shadowed_by = Some(index);
        }
        self.variables.push(Variable {
            name: name.clone(),
            ty,
            role,
            is_unseen: role == Role::Plain,
            likely: None,
            shadowed_by: None,
        });
        self.annotated(name, ty)
    }

    /// A new variable's declaration. Its `value` was written before it came into scope.
    pub(super) fn binding(&mut self, ty: Type, role: Role, value: Option<Node>) -> Node {
        let name = if role == Role::Counter {
            self.fresh_name("i")
        } else {
            self.variable_name()
        };
        Node::new(Kind::Let(self.introduce(&name, ty, role)), value)
    }

    /// Emits a declaration, and gives the variable's index.
    pub(super) fn declare(&mut self, ty: Type, role: Role, value: Option<Node>) -> usize {
        let binding = self.binding(ty, role, value);
        self.emit(binding);
        self.variables.len() - 1
    }

    /// Emits a variable of the scaffolding, which random code never touches.
    pub(super) fn declare_scaffold(&mut self, name: &str, ty: Type, value: Node) -> Name {
        let name = Name::new(name);
        let declaration = self.dialect.declaration(&name, ty);
        self.emit(Node::new(Kind::Let(declaration), [value]));
        name
    }
}
