//! One function as C: its variables, statements and control flow.

use std::fmt::{self, Display, Formatter};

use tribunal_ir::{
    Block, Call, Callee, Edge, FuncId, Function, Inst, Switch, Terminator, Trap, Type, Value,
};

use super::{Unit, c_type, expression, result_type};

pub(super) struct Definition<'a> {
    unit: &'a Unit<'a>,
    id: FuncId,
    function: &'a Function,
    /// Whether it makes ordinary calls of other functions, and so has to watch the stack.
    deepens: bool,
}

impl Display for Definition<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for (block, data) in &self.function.blocks {
            match &data.terminator {
                Terminator::TailCall(call) if !self.is_recursive(call) => {
                    self.thunk(f, block, call)?;
                }
                _ => {}
            }
        }
        writeln!(f, "{} {{", self.prototype())?;
        self.variables(f)?;
        if self.deepens {
            writeln!(f, "    ENTER;")?;
        }
        for (block, data) in &self.function.blocks {
            writeln!(f, "{block}:")?;
            for &value in &data.body {
                self.instruction(f, value)?;
            }
            self.terminator(f, block, &data.terminator)?;
        }
        writeln!(f, "}}")
    }
}

impl<'a> Definition<'a> {
    pub(super) fn new(unit: &'a Unit<'a>, id: FuncId) -> Self {
        let function = &unit.module.functions[id];
        let mut values = function.blocks.values().flat_map(|block| &block.body);
        let deepens = values.any(|&value| {
            matches!(function.inst(value), Inst::Call(call) if !matches!(call.callee, Callee::Builtin(_)))
        });
        Self {
            unit,
            id,
            function,
            deepens,
        }
    }

    pub(super) fn prototype(&self) -> String {
        let params = self.function.blocks[Block::ENTRY].params.iter();
        let params = parameters(params.map(|&param| format!("{} {param}", self.c_type(param))));
        let result = result_type(self.function.signature.result);
        let name = self.unit.function_name(self.id);
        format!("static {result} {name}({params})")
    }

    fn c_type(&self, value: Value) -> &'static str {
        c_type(self.function.ty(value))
    }

    fn is_recursive(&self, call: &Call) -> bool {
        call.callee == Callee::Function(self.id)
    }

    fn variables(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for (slot, &size) in &self.function.slots {
            writeln!(f, "    char {slot}[{}];", size.max(1))?;
        }
        let blocks = self.function.blocks.values();
        let params = blocks.clone().skip(1).flat_map(|block| &block.params);
        let mut variables = Vec::new();
        for &value in params.chain(blocks.flat_map(|block| &block.body)) {
            variables.extend(self.function.values[value].ty.map(|ty| (ty, value)));
        }
        variables.sort();
        let alike = variables.chunk_by(|a, b| a.0 == b.0);
        for line in alike.flat_map(|alike| alike.chunks(12)) {
            let names = list(line.iter().map(|variable| variable.1));
            writeln!(f, "    {} {names};", c_type(line[0].0))?;
        }
        Ok(())
    }

    fn instruction(&self, f: &mut Formatter<'_>, value: Value) -> fmt::Result {
        let ty = |value| self.function.ty(value);
        let expression = match *self.function.inst(value) {
            Inst::Param => unreachable!("a parameter is never in a block's body"),
            Inst::Const(bits) => expression::constant(ty(value), bits),
            Inst::Unary(op, a) => expression::unary(op, ty(a), a),
            Inst::Binary(op, a, b) => {
                if self.function.has_effect(value) {
                    writeln!(f, "    if (!{b}) {};", fail(Trap::DivisionByZero))?;
                }
                expression::binary(op, ty(a), a, b)
            }
            Inst::Compare(condition, a, b) => expression::compare(condition, ty(a), a, b),
            Inst::Convert(conversion, a) => expression::convert(conversion, ty(a), ty(value), a),
            Inst::Select(condition, a, b) => format!("{condition} ? {a} : {b}"),
            Inst::Address(symbol) => format!("ADDRESS({})", self.unit.name(symbol)),
            Inst::SlotAddress(slot) => format!("ADDRESS({slot})"),
            Inst::Load { address, offset } => {
                let (source, size) = (place(address, offset), ty(value).bytes());
                // A copy, because the variable's address would keep it in memory everywhere.
                let ty = self.c_type(value);
                return writeln!(
                    f,
                    "    {{ {ty} t; memcpy(&t, {source}, {size}); {value} = t; }}"
                );
            }
            Inst::Store {
                value,
                address,
                offset,
            } => {
                let (target, size) = (place(address, offset), ty(value).bytes());
                let ty = self.c_type(value);
                return writeln!(
                    f,
                    "    {{ {ty} t = {value}; memcpy({target}, &t, {size}); }}"
                );
            }
            Inst::Call(ref call) => return self.call(f, value, call),
        };
        writeln!(f, "    {value} = {expression};")
    }

    fn call(&self, f: &mut Formatter<'_>, value: Value, call: &Call) -> fmt::Result {
        let result = self.function.values[value].ty;
        let assignment = result.map_or(String::new(), |_| format!("{value} = "));
        writeln!(f, "    {assignment}{};", self.invocation(call, result, ""))?;
        self.unit.trampoline(f, call.callee, &assignment, result)
    }

    /// A call expression, with `prefix` before the name of each operand.
    fn invocation(&self, call: &Call, result: Option<Type>, prefix: &str) -> String {
        let callee = match call.callee {
            Callee::Function(id) => self.unit.function_name(id),
            Callee::Builtin(builtin) => format!("rt_{builtin}"),
            Callee::Indirect(address) => {
                let params = parameters(call.args.iter().map(|&arg| self.c_type(arg)));
                let result = result_type(result);
                format!("(({result} (*)({params}))(uintptr_t){prefix}{address})")
            }
        };
        let args = list(call.args.iter().map(|arg| format!("{prefix}{arg}")));
        format!("{callee}({args})")
    }

    fn thunk_name(&self, block: Block) -> String {
        format!("tail_{}_{block}", self.id)
    }

    /// The function that makes the tail call of `block`, and the variables that hold its operands.
    fn thunk(&self, f: &mut Formatter<'_>, block: Block, call: &Call) -> fmt::Result {
        let (name, result) = (self.thunk_name(block), self.function.signature.result);
        for operand in operands(call) {
            writeln!(f, "static {} {name}_{operand};", self.c_type(operand))?;
        }
        let invocation = self.invocation(call, result, &format!("{name}_"));
        let keyword = result.map_or("", |_| "return ");
        let result = result_type(result);
        writeln!(
            f,
            "static {result} {name}(void) {{ {keyword}{invocation}; }}"
        )
    }

    fn terminator(&self, f: &mut Formatter<'_>, block: Block, end: &Terminator) -> fmt::Result {
        match end {
            Terminator::Jump(edge) => writeln!(f, "    {}", self.jump(edge)),
            Terminator::Branch(condition, [taken, other]) => {
                writeln!(f, "    if ({condition}) {}", self.jump(taken))?;
                writeln!(f, "    {}", self.jump(other))
            }
            Terminator::Switch(switch) => self.switch(f, switch),
            Terminator::Return(value) => self.leave(f, *value),
            Terminator::TailCall(call) if self.is_recursive(call) => {
                writeln!(f, "    {}", self.jump(&Edge::new(Block::ENTRY, &call.args)))
            }
            Terminator::TailCall(call) => {
                let thunk = self.thunk_name(block);
                for operand in operands(call) {
                    writeln!(f, "    {thunk}_{operand} = {operand};")?;
                }
                writeln!(f, "    rt_pending = (rt_thunk){thunk};")?;
                self.leave(f, None)
            }
            Terminator::Trap(trap) => {
                writeln!(f, "    {};", fail(*trap))?;
                self.leave(f, None)
            }
        }
    }

    fn switch(&self, f: &mut Formatter<'_>, switch: &Switch) -> fmt::Result {
        writeln!(f, "    switch ({}) {{", switch.value)?;
        for (index, edge) in switch.edges.iter().enumerate() {
            let label = switch.keys.get(index).map_or("default".into(), |&key| {
                let key = expression::constant(self.function.ty(switch.value), key);
                format!("case {key}")
            });
            writeln!(f, "    {label}: {}", self.jump(edge))?;
        }
        writeln!(f, "    }}")
    }

    /// Returns `value`, or zero where C needs a result that nothing will read.
    fn leave(&self, f: &mut Formatter<'_>, value: Option<Value>) -> fmt::Result {
        if self.deepens {
            writeln!(f, "    LEAVE;")?;
        }
        match (value, self.function.signature.result) {
            (Some(value), _) => writeln!(f, "    return {value};"),
            (None, Some(_)) => writeln!(f, "    return 0;"),
            (None, None) => writeln!(f, "    return;"),
        }
    }

    /// One statement that takes `edge`.
    fn jump(&self, edge: &Edge) -> String {
        let block = edge.block;
        let params = &self.function.blocks[block].params;
        let (mut reads, mut writes) = (String::new(), String::new());
        for (param, &arg) in params.iter().zip(&edge.args).filter(|(a, b)| a != b) {
            // Only a parameter can be overwritten before it is read.
            if *self.function.inst(arg) == Inst::Param {
                reads += &format!("{} next_{param} = {arg}; ", self.c_type(arg));
                writes += &format!("{param} = next_{param}; ");
            } else {
                writes += &format!("{param} = {arg}; ");
            }
        }
        if writes.is_empty() {
            format!("goto {block};")
        } else {
            format!("{{ {reads}{writes}goto {block}; }}")
        }
    }
}

/// The distinct values that a call reads.
fn operands(call: &Call) -> Vec<Value> {
    let mut operands = call.args.to_vec();
    if let Callee::Indirect(address) = call.callee {
        operands.push(address);
    }
    operands.sort();
    operands.dedup();
    operands
}

fn place(address: Value, offset: i32) -> String {
    let distance = offset.unsigned_abs();
    match offset {
        0 => format!("BYTES({address})"),
        1.. => format!("BYTES({address} + {distance}u)"),
        _ => format!("BYTES({address} - {distance}u)"),
    }
}

fn fail(trap: Trap) -> &'static str {
    match trap {
        Trap::DivisionByZero => "rt_fail(\"division by zero\")",
        Trap::Unreachable => "rt_fail(\"unreachable code\")",
    }
}

fn list(items: impl Iterator<Item = impl Display>) -> String {
    let items: Vec<_> = items.map(|item| item.to_string()).collect();
    items.join(", ")
}

fn parameters(items: impl ExactSizeIterator<Item = impl Display>) -> String {
    match items.len() {
        0 => "void".into(),
        _ => list(items),
    }
}
