//! The statements of a function's blocks.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::mem;

use tribunal_ir::{
    BinaryOp, Block, Call, Callee, Edge, Inst, Switch, Symbol, Terminator, Trap, Type, Value,
};

use super::function::{Definition, parameters};
use super::layout::Object;
use super::operand::{Operand, Sign, c_type, words};
use super::statement::{self, Statement};
use super::{Form, expression, list};

/// A longer expression gets a variable, which also keeps within any compiler's limit on nesting.
const LONGEST_NESTED: usize = 100;

/// An expression that waits to be written at its one use.
struct Pending {
    value: Value,
    operand: Operand,
    reads_memory: bool,
}

pub(super) struct Body<'a> {
    definition: &'a Definition<'a>,
    /// The functions that make its tail calls.
    pub(super) thunks: String,
    /// The blocks that need a label, and the number of jumps to each.
    pub(super) jumps: BTreeMap<Block, u32>,
    statements: Vec<Statement>,
    pending: Vec<Pending>,
    /// Whether the expression being built reads memory.
    reads_memory: bool,
}

impl<'a> Body<'a> {
    pub(super) fn new(definition: &'a Definition<'a>) -> Self {
        Self {
            definition,
            thunks: String::new(),
            jumps: BTreeMap::new(),
            statements: Vec::new(),
            pending: Vec::new(),
            reads_memory: false,
        }
    }

    /// The statements of `block`, which `next` follows.
    pub(super) fn block(&mut self, block: Block, next: Option<Block>) -> Vec<Statement> {
        let Definition {
            function, usage, ..
        } = self.definition;
        for &value in function.blocks[block]
            .body
            .iter()
            .filter(|&&it| usage[it].is_live)
        {
            self.reads_memory = false;
            self.instruction(value);
        }
        self.terminator(block, next);
        self.pending.clear();
        mem::take(&mut self.statements)
    }

    fn line(&mut self, text: impl Into<String>) {
        self.statements.push(Statement::Line(text.into(), None));
    }

    /// Writes a statement that declares `value`, if that is a local one.
    fn defining_line(&mut self, value: Value, text: String) {
        let name = self.definition.is_local(value).then(|| value.to_string());
        self.statements.push(Statement::Line(text, name));
    }

    fn operand(&mut self, value: Value) -> Operand {
        let definition = self.definition;
        if let Some(index) = self.pending.iter().rposition(|it| it.value == value) {
            let pending = self.pending.remove(index);
            self.reads_memory |= pending.reads_memory;
            return pending.operand;
        }
        match definition.function.constant(value) {
            Some(bits) if definition.may_nest(value) => self.constant(value, bits),
            _ => Operand::primary(value, definition.function.ty(value), definition.sign(value)),
        }
    }

    fn constant(&self, value: Value, bits: i64) -> Operand {
        let Definition { function, unit, .. } = self.definition;
        Operand::constant(
            function.ty(value),
            bits,
            unit.sign,
            unit.style.has(Form::Gnu),
        )
    }

    /// The start of the statement that gives `value` its variable's contents.
    fn assignment(&self, value: Value) -> String {
        match self.definition.is_local(value) {
            true => format!("{} {value} = ", self.definition.c_type(value)),
            false => format!("{value} = "),
        }
    }

    fn assign(&mut self, value: Value, operand: &Operand) {
        self.defining_line(
            value,
            format!("{}{};", self.assignment(value), operand.text),
        );
    }

    fn define(&mut self, value: Value, operand: Operand) {
        let definition = self.definition;
        // Within one expression, a compiler may fuse a product into a sum.
        let may_fuse = matches!(
            definition.function.inst(value),
            Inst::Binary(BinaryOp::FMul, ..)
        );
        let usage = definition.usage[value];
        let nests = definition.may_nest(value) && !usage.is_shared && usage.count == 1;
        if nests && !may_fuse && operand.text.len() <= LONGEST_NESTED {
            let reads_memory = self.reads_memory;
            self.pending.push(Pending {
                value,
                operand,
                reads_memory,
            });
        } else {
            self.assign(value, &operand);
        }
    }

    /// Writes the loads that have to come before a statement that may change memory.
    fn flush_loads(&mut self) {
        let loads: Vec<_> = self.pending.extract_if(.., |it| it.reads_memory).collect();
        loads
            .iter()
            .for_each(|it| self.assign(it.value, &it.operand));
    }

    fn instruction(&mut self, value: Value) {
        let definition @ &Definition {
            function, unit, id, ..
        } = self.definition;
        let guards = unit.guards(id, value);
        let address =
            |name| Operand::primary(format!("ADDRESS({name})"), Type::I64, Sign::Unsigned);
        let operand = match *function.inst(value) {
            Inst::Param => unreachable!("a parameter is never in a block's body"),
            Inst::Const(_) if definition.may_nest(value) => return,
            Inst::Const(bits) => self.constant(value, bits),
            Inst::Unary(op, a) => expression::unary(op, &self.operand(a), guards),
            Inst::Binary(op, a, b) => {
                let (a, mut b) = (self.operand(a), self.operand(b));
                if function.has_effect(value) && guards.zero {
                    self.line(format!("if (!{b}) {};", fail(Trap::DivisionByZero)));
                    // Some compilers refuse to divide by a literal zero.
                    if b.constant == Some(0) {
                        b = Operand::integer(b.ty, 1, b.sign);
                    }
                }
                expression::binary(op, &a, &b, guards, unit.style.has(Form::Gnu))
            }
            Inst::Compare(condition, a, b) => {
                let simplifies = unit.style.has(Form::Structured);
                expression::compare(condition, &self.operand(a), &self.operand(b), simplifies)
            }
            Inst::Convert(conversion, a) => {
                let to = (function.ty(value), definition.sign(value));
                expression::convert(conversion, &self.operand(a), to, guards)
            }
            Inst::Select(a, b, c) => {
                expression::select(&self.operand(a), &self.operand(b), &self.operand(c))
            }
            Inst::Address(symbol) => address(unit.name(symbol)),
            Inst::SlotAddress(slot) => address(unit.object_name(Object::Slot(id, slot))),
            Inst::Load { address, offset } => return self.load(value, address, offset),
            Inst::Store {
                value: stored,
                address,
                offset,
            } => return self.store(value, stored, address, offset),
            Inst::Call(ref call) => return self.call(value, call),
        };
        self.define(value, operand);
    }

    /// What a load or a store reaches, if that has a type.
    fn field(&mut self, access: Value) -> Option<(String, Operand)> {
        let &Definition { unit, id, .. } = self.definition;
        let place = unit.objects.place(id, access)?;
        let index = place.index.map(|it| self.operand(it.value));
        Some(unit.objects.layouts[&place.object].field(
            &unit.object_name(place.object),
            place,
            index,
        ))
    }

    fn bytes(&mut self, address: Value, offset: i32) -> String {
        let (address, distance) = (self.operand(address).unsigned(), offset.unsigned_abs());
        match offset {
            0 => format!("BYTES({})", address.text),
            1.. => format!("BYTES({address} + {distance}u)"),
            _ => format!("BYTES({address} - {distance}u)"),
        }
    }

    fn load(&mut self, value: Value, address: Value, offset: i32) {
        if let Some((_, field)) = self.field(value) {
            self.reads_memory = true;
            return self.define(value, field);
        }
        let (source, ty) = (self.bytes(address, offset), self.definition.c_type(value));
        let size = self.definition.function.ty(value).bytes();
        // A copy, because the variable's address would keep it in memory everywhere.
        self.defining_line(
            value,
            match self.definition.is_local(value) {
                true => format!("{ty} {value}; rt_copy(&{value}, {source}, {size});"),
                false => format!("{{ {ty} t; rt_copy(&t, {source}, {size}); {value} = t; }}"),
            },
        );
    }

    fn store(&mut self, store: Value, value: Value, address: Value, offset: i32) {
        let stored = self.operand(value);
        let (ty, size) = (self.definition.c_type(value), stored.ty.bytes());
        let statement = match self.field(store) {
            Some((field, _)) => format!("{field} = {};", stored.text),
            None => format!(
                "{{ {ty} t = {}; rt_copy({}, &t, {size}); }}",
                stored.text,
                self.bytes(address, offset)
            ),
        };
        self.flush_loads();
        self.line(statement);
    }

    fn call(&mut self, value: Value, call: &Call) {
        let result = self.definition.function.values[value].ty;
        let invocation = self.invocation(call, result, Self::operand);
        self.flush_loads();
        match result {
            Some(_) => {
                self.defining_line(value, format!("{}{invocation};", self.assignment(value)))
            }
            None => self.line(format!("{invocation};")),
        }
        let assignment = result.map_or(String::new(), |_| format!("{value} = "));
        if let Some(trampoline) = self
            .definition
            .unit
            .trampoline(call.callee, &assignment, result)
        {
            self.line(trampoline);
        }
    }

    /// A call expression, with each operand as `spell` gives it.
    fn invocation(
        &mut self,
        call: &Call,
        result: Option<Type>,
        spell: impl Fn(&mut Self, Value) -> Operand,
    ) -> String {
        let Definition { function, unit, .. } = self.definition;
        let callee = match call.callee {
            Callee::Function(id) => unit.name(Symbol::Function(id)),
            Callee::Builtin(builtin) => format!("rt_{builtin}"),
            Callee::Indirect(address) => {
                let params = parameters(
                    call.args
                        .iter()
                        .map(|&arg| c_type(function.ty(arg), unit.sign)),
                );
                format!(
                    "(({} (*)({params}))(uintptr_t){})",
                    unit.result_type(result),
                    spell(self, address)
                )
            }
        };
        format!(
            "{callee}({})",
            list(call.args.iter().map(|&arg| spell(self, arg).text))
        )
    }

    fn terminator(&mut self, block: Block, next: Option<Block>) {
        let &Definition {
            function, unit, id, ..
        } = self.definition;
        match &function.blocks[block].terminator {
            Terminator::Jump(edge)
                if block == Block::ENTRY && self.definition.initialised() == Some(edge.block) =>
            {
                for (&param, &arg) in function.blocks[edge.block].params.iter().zip(&edge.args) {
                    let (ty, source) = (self.definition.c_type(param), self.operand(arg).text);
                    self.line(format!("{ty} {param} = {source};"));
                }
            }
            Terminator::Jump(edge) => self.take(edge, next),
            Terminator::Branch(condition, [taken, other]) => {
                let condition = self.operand(*condition);
                let (test, opposite) = (condition.text.clone(), condition.inverted().text);
                let (test, opposite, taken, other) = match Some(taken.block) == next {
                    true => (opposite, test, other, taken),
                    false => (test, opposite, taken, other),
                };
                *self.jumps.entry(taken.block).or_default() += 1;
                let moves = self.moves(taken).join(" ");
                self.statements.push(Statement::Branch {
                    test,
                    opposite,
                    moves,
                    target: taken.block,
                });
                self.take(other, next);
            }
            Terminator::Switch(switch) => self.switch(switch),
            Terminator::Return(value) => {
                let value = value.map(|it| self.operand(it).text);
                self.leave(value);
            }
            Terminator::TailCall(call) if call.callee == Callee::Function(id) => {
                self.take(&Edge::new(Block::ENTRY, &call.args), None);
            }
            Terminator::TailCall(call) if unit.needs_trampoline(id, call.callee) => {
                self.defer_tail_call(block, call)
            }
            Terminator::TailCall(call) => {
                let invocation = self.invocation(call, function.signature.result, Self::operand);
                match function.signature.result {
                    Some(_) => self.leave(Some(invocation)),
                    None => self.line(format!("{invocation}; return;")),
                }
            }
            Terminator::Trap(trap) => {
                self.line(format!("{};", fail(*trap)));
                self.leave(None);
            }
        }
    }

    /// Leaves the operands of a tail call in variables, and a function that makes it as pending.
    fn defer_tail_call(&mut self, block: Block, call: &Call) {
        let definition @ &Definition {
            function, unit, id, ..
        } = self.definition;
        let (name, result) = (
            format!("{}tail_{id}_{block}", unit.prefix),
            function.signature.result,
        );
        let mut operands = BTreeSet::new();
        function.blocks[block]
            .terminator
            .for_each_operand(|it| _ = operands.insert(it));
        for value in operands {
            _ = writeln!(
                self.thunks,
                "static {} {name}_{value};",
                definition.c_type(value)
            );
            let operand = self.operand(value);
            self.line(format!("{name}_{value} = {};", operand.text));
        }
        let saved = |_: &mut Self, value| {
            Operand::primary(
                format!("{name}_{value}"),
                function.ty(value),
                definition.sign(value),
            )
        };
        let (invocation, keyword) = (
            self.invocation(call, result, saved),
            result.map_or("", |_| "return "),
        );
        _ = writeln!(
            self.thunks,
            "static {} {name}(void) {{ {keyword}{invocation}; }}",
            unit.result_type(result)
        );
        self.line(format!("rt_pending = (rt_thunk){name};"));
        self.leave(None);
    }

    fn switch(&mut self, switch: &Switch) {
        let value = self.operand(switch.value);
        self.line(format!("switch ({}) {{", value.text));
        for (index, edge) in switch.edges.iter().enumerate() {
            let key = switch
                .keys
                .get(index)
                .map(|&key| Operand::integer(value.ty, key, value.sign));
            let (label, jump) = (
                key.map_or("default".into(), |it| format!("case {it}")),
                self.jump(edge),
            );
            self.line(format!("{label}: {jump}"));
        }
        self.line("}");
    }

    /// Returns `value`, or zero where C needs a result that nothing will read.
    fn leave(&mut self, value: Option<String>) {
        if self.definition.deepens {
            self.line("LEAVE;");
        }
        self.line(match (value, self.definition.function.signature.result) {
            (Some(value), _) => format!("return {value};"),
            (None, Some(_)) => "return 0;".to_owned(),
            (None, None) => "return;".to_owned(),
        });
    }

    /// The statements that pass the arguments of `edge`.
    fn moves(&mut self, edge: &Edge) -> Vec<String> {
        let params = &self.definition.function.blocks[edge.block].params;
        let (mut reads, mut writes, mut written) = (Vec::new(), Vec::new(), BTreeSet::new());
        for (&param, &arg) in params.iter().zip(&edge.args).filter(|(a, b)| a != b) {
            let mut source = self.operand(arg).text;
            if words(&source).any(|it| written.contains(it)) {
                reads.push(format!(
                    "{} next_{param} = {source};",
                    self.definition.c_type(param)
                ));
                source = format!("next_{param}");
            }
            writes.push(format!("{param} = {source};"));
            written.insert(param.to_string());
        }
        if reads.is_empty() {
            writes
        } else {
            vec![format!("{{ {} }}", [reads, writes].concat().join(" "))]
        }
    }

    /// One statement that takes `edge`.
    fn jump(&mut self, edge: &Edge) -> String {
        *self.jumps.entry(edge.block).or_default() += 1;
        statement::jump(&self.moves(edge).join(" "), edge.block)
    }

    /// Ends the block with `edge`.
    fn take(&mut self, edge: &Edge, next: Option<Block>) {
        let statement = match Some(edge.block) == next {
            true => self.moves(edge).join(" "),
            false => self.jump(edge),
        };
        if !statement.is_empty() {
            self.line(statement);
        }
    }
}

fn fail(trap: Trap) -> String {
    format!("rt_fail(\"{}\")", trap.message())
}
