//! Prints a module. Values are numbered in the order of their definitions, as `parse` numbers them.

use std::fmt::{self, Display, Formatter, Write};

use cranelift_entity::SecondaryMap;

use crate::{
    Block, Call, Callee, Data, DataItem, Edge, Function, Inst, Module, Terminator, Type, Value,
};

impl Display for Module {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        for data in self.data.values() {
            print_data(out, self, data)?;
        }
        for (index, function) in self.functions.values().enumerate() {
            if index > 0 || !self.data.is_empty() {
                writeln!(out)?;
            }
            Printer::new(self, function).print(out)?;
        }
        Ok(())
    }
}

fn print_data(out: &mut Formatter<'_>, module: &Module, data: &Data) -> fmt::Result {
    write!(out, "data @{} =", data.name)?;
    for (index, item) in data.items.iter().enumerate() {
        out.write_str(if index == 0 { " " } else { ", " })?;
        match item {
            DataItem::Number(ty, bits) => write!(out, "{ty} {}", number(*ty, *bits))?,
            DataItem::Str(bytes) => write!(out, "\"{}\"", bytes.escape_ascii())?,
            DataItem::Address(symbol) => write!(out, "@{}", module.name(*symbol))?,
        }
    }
    writeln!(out)
}

fn number(ty: Type, bits: i64) -> impl Display {
    fmt::from_fn(move |out| {
        let unusual_nan = ty.float_from_bits(bits).is_nan() && bits != ty.float_to_bits(f64::NAN);
        match ty {
            Type::F32 | Type::F64 if unusual_nan => write!(out, "{:#x}", ty.unsigned(bits)),
            Type::F32 => write!(out, "{:?}", f32::from_bits(bits as u32)),
            Type::F64 => write!(out, "{:?}", f64::from_bits(bits as u64)),
            _ => write!(out, "{bits}"),
        }
    })
}

fn separated<T: Display>(items: impl Iterator<Item = T> + Clone) -> impl Display {
    fmt::from_fn(move |out| {
        for (index, item) in items.clone().enumerate() {
            write!(out, "{}{item}", if index == 0 { "" } else { ", " })?;
        }
        Ok(())
    })
}

struct Printer<'a> {
    module: &'a Module,
    function: &'a Function,
    numbers: SecondaryMap<Value, Option<u32>>,
}

impl<'a> Printer<'a> {
    fn new(module: &'a Module, function: &'a Function) -> Self {
        let mut numbers = SecondaryMap::new();
        let results = (function.blocks.values())
            .flat_map(|block| block.params.iter().chain(&block.body))
            .filter(|&&value| function.values[value].ty.is_some());
        for (number, &value) in (0..).zip(results) {
            numbers[value] = Some(number);
        }
        Self {
            module,
            function,
            numbers,
        }
    }

    fn print(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let function = self.function;
        write!(out, "fn @{}({})", function.name, self.params(Block::ENTRY))?;
        if let Some(result) = function.signature.result {
            write!(out, " -> {result}")?;
        }
        writeln!(out, " {{")?;
        for (slot, size) in &function.slots {
            writeln!(out, "    slot {slot}, {size}")?;
        }
        for (block, data) in &function.blocks {
            match (block, data.params.is_empty()) {
                (Block::ENTRY, _) => {}
                (_, true) => writeln!(out, "{block}:")?,
                (_, false) => writeln!(out, "{block}({}):", self.params(block))?,
            }
            for &value in &data.body {
                out.write_str("    ")?;
                self.print_inst(out, value)?;
                out.write_char('\n')?;
            }
            out.write_str("    ")?;
            self.print_terminator(out, &data.terminator)?;
            out.write_char('\n')?;
        }
        writeln!(out, "}}")
    }

    fn print_inst(&self, out: &mut Formatter<'_>, value: Value) -> fmt::Result {
        if self.function.values[value].ty.is_some() {
            write!(out, "{} = ", self.definition(value))?;
        }
        match *self.function.inst(value) {
            Inst::Param => write!(out, "param"),
            Inst::Const(bits) => write!(out, "const {}", number(self.function.ty(value), bits)),
            Inst::Unary(op, a) => write!(out, "{op} {}", self.value(a)),
            Inst::Binary(op, a, b) => write!(out, "{op} {}", self.values(&[a, b])),
            Inst::Compare(condition, a, b) => write!(out, "{condition} {}", self.values(&[a, b])),
            Inst::Convert(conversion, a) => write!(out, "{conversion} {}", self.value(a)),
            Inst::Select(a, b, c) => write!(out, "select {}", self.values(&[a, b, c])),
            Inst::Address(symbol) => write!(out, "addr @{}", self.module.name(symbol)),
            Inst::SlotAddress(slot) => write!(out, "addr {slot}"),
            Inst::Load { address, offset } => write!(out, "load {}", self.place(address, offset)),
            Inst::Store {
                value,
                address,
                offset,
            } => {
                write!(
                    out,
                    "store {}, {}",
                    self.value(value),
                    self.place(address, offset)
                )
            }
            Inst::Call(ref call) => write!(out, "call {}", self.call(call)),
        }
    }

    fn print_terminator(&self, out: &mut Formatter<'_>, terminator: &Terminator) -> fmt::Result {
        match terminator {
            Terminator::Jump(edge) => write!(out, "jump {}", self.edge(edge)),
            Terminator::Branch(condition, edges) => {
                let edges = separated(edges.iter().map(|edge| self.edge(edge)));
                write!(out, "branch {}, {edges}", self.value(*condition))
            }
            Terminator::Switch(switch) => {
                write!(out, "switch {}", self.value(switch.value))?;
                for (index, edge) in switch.edges.iter().enumerate() {
                    match switch.keys.get(index) {
                        Some(key) => write!(out, ", {key}: {}", self.edge(edge))?,
                        None => write!(out, ", default: {}", self.edge(edge))?,
                    }
                }
                Ok(())
            }
            Terminator::Return(None) => write!(out, "return"),
            Terminator::Return(Some(value)) => write!(out, "return {}", self.value(*value)),
            Terminator::TailCall(call) => write!(out, "tail_call {}", self.call(call)),
            Terminator::Trap(trap) => write!(out, "trap {trap}"),
        }
    }

    fn value(&self, value: Value) -> impl Display {
        fmt::from_fn(move |out| match self.numbers[value] {
            Some(number) => write!(out, "v{number}"),
            None => write!(out, "undefined_{value}"),
        })
    }

    fn values(&self, values: &[Value]) -> impl Display {
        separated(values.iter().map(|&value| self.value(value)))
    }

    fn definition(&self, value: Value) -> impl Display {
        fmt::from_fn(move |out| write!(out, "{}: {}", self.value(value), self.function.ty(value)))
    }

    fn params(&self, block: Block) -> impl Display {
        let params = self.function.blocks[block].params.iter();
        separated(params.map(|&param| self.definition(param)))
    }

    fn place(&self, address: Value, offset: i32) -> impl Display {
        fmt::from_fn(move |out| match offset {
            0 => write!(out, "{}", self.value(address)),
            _ => write!(out, "{}{offset:+}", self.value(address)),
        })
    }

    fn edge(&self, edge: &Edge) -> impl Display {
        fmt::from_fn(move |out| match edge.args.as_slice() {
            [] => write!(out, "{}", edge.block),
            args => write!(out, "{}({})", edge.block, self.values(args)),
        })
    }

    fn call(&self, call: &Call) -> impl Display {
        fmt::from_fn(move |out| {
            match call.callee {
                Callee::Function(id) => write!(out, "@{}", self.module.functions[id].name)?,
                Callee::Builtin(builtin) => write!(out, "{builtin}")?,
                Callee::Indirect(address) => write!(out, "*{}", self.value(address))?,
            }
            write!(out, "({})", self.values(&call.args))
        })
    }
}
