//! Constant propagation, after Wegman and Zadeck, "Constant Propagation with Conditional Branches".

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use cranelift_entity::SecondaryMap;

use super::replacements::Replacements;
use super::tidy_if;
use crate::function::dense_map;
use crate::interp::arithmetic;
use crate::{Block, Function, Inst, Terminator, Value};

/// The result of an instruction, if `known` gives all that it depends on and it does not trap.
pub(super) fn fold(
    function: &Function,
    value: Value,
    known: impl Fn(Value) -> Option<i64>,
) -> Option<i64> {
    let ty = |value| function.ty(value);
    Some(match *function.inst(value) {
        Inst::Const(bits) => bits,
        Inst::Unary(op, a) => arithmetic::unary(op, ty(value), known(a)?),
        Inst::Binary(op, a, b) => arithmetic::binary(op, ty(value), known(a)?, known(b)?).ok()?,
        Inst::Compare(condition, a, b) => {
            let (left, right) = (known(a)?, known(b)?);
            arithmetic::compare(condition, ty(a), left, right).into()
        }
        Inst::Convert(conversion, a) => {
            arithmetic::convert(conversion, ty(a), ty(value), known(a)?)
        }
        Inst::Select(condition, a, b) => known(if known(condition)? != 0 { a } else { b })?,
        _ => return None,
    })
}

/// The index of the edge that a branch or a switch takes, if `known` gives the value that it tests.
pub(super) fn decided_edge(
    terminator: &Terminator,
    known: impl Fn(Value) -> Option<i64>,
) -> Option<usize> {
    match terminator {
        Terminator::Branch(condition, _) => Some(usize::from(known(*condition)? == 0)),
        Terminator::Switch(switch) => {
            let value = known(switch.value)?;
            Some(
                switch
                    .keys
                    .iter()
                    .position(|&key| key == value)
                    .unwrap_or(switch.keys.len()),
            )
        }
        _ => None,
    }
}

pub(super) fn run(function: &mut Function) -> bool {
    let facts = Solver::new(function).solve();
    let known = |value| facts[value].constant();
    let mut changed = false;
    let mut fresh = Vec::new();
    let mut replacements = Replacements::default();
    for block in function.blocks.keys() {
        let data = &mut function.blocks[block];
        if let Some(index) = decided_edge(&data.terminator, known) {
            data.terminator = Terminator::Jump(data.terminator.edges()[index].clone());
            changed = true;
        }
        for &value in &data.body {
            if let Some(constant) = known(value).map(Inst::Const) {
                changed |= function.values[value].inst != constant;
                function.values[value].inst = constant;
            }
        }
        for param in data.params.clone() {
            if let Some(bits) = known(param) {
                fresh.push(function.add_value(Inst::Const(bits), function.values[param].ty));
                replacements.replace(param, fresh[fresh.len() - 1]);
                changed = true;
            }
        }
        function.blocks[block].body.splice(..0, fresh.drain(..));
    }
    replacements.apply(function);
    tidy_if(changed, function)
}

/// What is known of a value. It only ever moves down this list.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Fact {
    Unreached,
    Constant(i64),
    Varying,
}

impl Fact {
    fn constant(self) -> Option<i64> {
        match self {
            Self::Constant(bits) => Some(bits),
            _ => None,
        }
    }
}

/// Something to look at again when a value's fact changes.
#[derive(Clone, Copy)]
enum User {
    Inst(Value),
    Terminator(Block),
    Param(Value),
}

struct Solver<'a> {
    function: &'a Function,
    facts: SecondaryMap<Value, Fact>,
    /// For each value, its latest entry in `users`. Only reached users are there.
    latest_user: SecondaryMap<Value, Option<u32>>,
    users: Vec<(User, Option<u32>)>,
    is_reached: SecondaryMap<Block, bool>,
    /// The earliest is taken first, so that the walk goes through memory in order.
    pending_blocks: BinaryHeap<Reverse<Block>>,
    pending_values: Vec<Value>,
}

impl<'a> Solver<'a> {
    fn new(function: &'a Function) -> Self {
        Self {
            function,
            facts: dense_map(function.values.len(), Fact::Unreached),
            latest_user: dense_map(function.values.len(), None),
            users: Vec::new(),
            is_reached: dense_map(function.blocks.len(), false),
            pending_blocks: [Reverse(Block::ENTRY)].into(),
            pending_values: Vec::new(),
        }
    }

    fn solve(mut self) -> SecondaryMap<Value, Fact> {
        for &param in &self.function.blocks[Block::ENTRY].params {
            self.facts[param] = Fact::Varying;
        }
        loop {
            if let Some(value) = self.pending_values.pop() {
                self.notify_users(value);
            } else if let Some(Reverse(block)) = self.pending_blocks.pop() {
                self.visit(block);
            } else {
                return self.facts;
            }
        }
    }

    /// A block is visited after all that dominate it, so each operand has a fact by then.
    fn visit(&mut self, block: Block) {
        let data = &self.function.blocks[block];
        for &value in &data.body {
            self.function
                .inst(value)
                .for_each_operand(|operand| self.watch(operand, User::Inst(value)));
            self.evaluate(value);
        }
        data.terminator
            .for_each_own_operand(|operand| self.watch(operand, User::Terminator(block)));
        self.take_edges(block);
    }

    fn watch(&mut self, value: Value, user: User) {
        if self.facts[value] != Fact::Varying && self.function.constant(value).is_none() {
            let previous = self.latest_user[value].replace(self.users.len() as u32);
            self.users.push((user, previous));
        }
    }

    fn notify_users(&mut self, value: Value) {
        let mut link = self.latest_user[value];
        while let Some((user, previous)) = link.map(|index| self.users[index as usize]) {
            match user {
                User::Inst(user) => self.evaluate(user),
                User::Terminator(block) => self.take_edges(block),
                User::Param(param) => self.learn(param, self.facts[value]),
            }
            link = previous;
        }
    }

    fn evaluate(&mut self, value: Value) {
        let bits = fold(self.function, value, |operand| {
            self.facts[operand].constant()
        });
        self.learn(value, bits.map_or(Fact::Varying, Fact::Constant));
    }

    fn learn(&mut self, value: Value, fact: Fact) {
        match self.facts[value] {
            Fact::Unreached => self.facts[value] = fact,
            old @ Fact::Constant(_) if old != fact => {
                self.facts[value] = Fact::Varying;
                self.pending_values.push(value);
            }
            _ => {}
        }
    }

    fn take_edges(&mut self, block: Block) {
        let terminator = &self.function.blocks[block].terminator;
        let decided = decided_edge(terminator, |value| self.facts[value].constant());
        for edge in decided.map_or(terminator.edges(), |index| {
            &terminator.edges()[index..=index]
        }) {
            for (&param, &arg) in self.function.blocks[edge.block]
                .params
                .iter()
                .zip(&edge.args)
            {
                self.watch(arg, User::Param(param));
                self.learn(param, self.facts[arg]);
            }
            if !std::mem::replace(&mut self.is_reached[edge.block], true) {
                self.pending_blocks.push(Reverse(edge.block));
            }
        }
    }
}
