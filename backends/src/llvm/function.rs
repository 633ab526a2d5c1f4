//! Writes a function's blocks, calls and accesses.

use std::fmt::{Display, Write};

use tribunal_ir::analysis::Cfg;
use tribunal_ir::{
    Block, Call, Callee, Edge, FuncId, Function, Inst, SecondaryMap, Symbol, Terminator, Trap,
    Type, Value,
};

use super::{PREFIX, Unit, list, result_name, type_name};
use crate::runtime::{Routine, SYMBOL_PREFIX};

pub(super) struct Writer<'u, 'a> {
    pub(super) unit: &'u mut Unit<'a>,
    pub(super) id: FuncId,
    pub(super) function: &'a Function,
    /// The block that is being written.
    pub(super) block: Block,
    text: String,
    temporaries: usize,
    /// For each block, the label and the arguments of each way into it.
    arrivals: SecondaryMap<Block, Vec<(String, Vec<String>)>>,
}

pub(super) fn define(unit: &mut Unit, id: FuncId) -> String {
    let function = &unit.module.functions[id];
    let params = Vec::from_iter((0..function.signature.params.len()).map(|it| format!("%p{it}")));
    let typed = list(
        function
            .signature
            .params
            .iter()
            .zip(&params)
            .map(|(&ty, name)| format!("{} {name}", type_name(ty))),
    );
    // A recursion that LLVM made a loop would no longer run out of stack.
    let attributes = if unit.profile.is_some() {
        ""
    } else {
        " \"disable-tail-calls\"=\"true\""
    };
    let (linkage, result) = (
        if unit.prefix == PREFIX {
            "internal "
        } else {
            ""
        },
        result_name(function.signature.result),
    );
    let mut text = format!(
        "define {linkage}{result} {}({typed}){attributes} {{\nentry:\n",
        unit.name(Symbol::Function(id))
    );
    for (slot, size) in &function.slots {
        _ = writeln!(text, "  %{slot} = alloca [{size} x i8]");
    }
    _ = writeln!(text, "  br label %{}", Block::ENTRY);

    let mut writer = Writer {
        unit,
        id,
        function,
        block: Block::ENTRY,
        text: String::new(),
        temporaries: 0,
        arrivals: SecondaryMap::new(),
    };
    writer.arrivals[Block::ENTRY].push(("entry".to_owned(), params));
    let cfg = Cfg::new(function);
    let bodies = Vec::from_iter(cfg.order().iter().map(|&it| writer.body(it)));
    for (&block, body) in cfg.order().iter().zip(bodies) {
        _ = writeln!(text, "{block}:");
        for (index, &param) in function.blocks[block].params.iter().enumerate() {
            let ways = writer.arrivals[block]
                .iter()
                .map(|(label, args)| format!("[ {}, %{label} ]", args[index]));
            _ = writeln!(
                text,
                "  %{param} = phi {} {}",
                type_name(function.ty(param)),
                list(ways)
            );
        }
        text += &body;
    }
    text + "}\n"
}

impl Writer<'_, '_> {
    pub(super) fn line(&mut self, line: impl Display) {
        _ = writeln!(self.text, "  {line}");
    }

    fn fresh(&mut self) -> String {
        self.temporaries += 1;
        format!("t{}", self.temporaries)
    }

    /// Names the result of an instruction.
    pub(super) fn temporary(&mut self, instruction: impl Display) -> String {
        let name = self.fresh();
        self.line(format_args!("%{name} = {instruction}"));
        format!("%{name}")
    }

    pub(super) fn operand(&self, value: Value) -> String {
        match (self.function.inst(value), self.function.ty(value)) {
            (&Inst::Const(bits), ty) if ty.is_float() => {
                format!("0x{:016X}", ty.float_from_bits(bits).to_bits())
            }
            (Inst::Const(bits), _) => bits.to_string(),
            _ => format!("%{value}"),
        }
    }

    pub(super) fn typed(&self, value: Value) -> String {
        format!(
            "{} {}",
            type_name(self.function.ty(value)),
            self.operand(value)
        )
    }

    pub(super) fn is_true(&mut self, value: Value) -> String {
        self.temporary(format!("icmp ne {}, 0", self.typed(value)))
    }

    fn trap(&mut self, trap: Trap) {
        let call = self.unit.external(
            &format!("{SYMBOL_PREFIX}trap"),
            "void",
            &[format!("i64 {}", trap.code())],
        );
        self.line(call);
        self.line("unreachable");
    }

    pub(super) fn trap_unless(&mut self, condition: &str, trap: Trap) {
        let (onward, stop) = (self.fresh(), self.fresh());
        self.line(format_args!(
            "br i1 {condition}, label %{onward}, label %{stop}\n{stop}:"
        ));
        self.trap(trap);
        _ = writeln!(self.text, "{onward}:");
    }

    fn body(&mut self, block: Block) -> String {
        self.block = block;
        for &value in &self.function.blocks[block].body {
            match (self.instruction(value), self.function.values[value].ty) {
                (Some(text), Some(_)) => self.line(format_args!("%{value} = {text}")),
                (Some(text), None) => self.line(text),
                (None, _) => {}
            }
        }
        self.terminator(&self.function.blocks[block].terminator);
        std::mem::take(&mut self.text)
    }

    /// The last instruction for `value`, after any others have been written.
    fn instruction(&mut self, value: Value) -> Option<String> {
        Some(match *self.function.inst(value) {
            Inst::Param | Inst::Const(_) => return None,
            Inst::Unary(op, x) => self.unary(value, op, x),
            Inst::Binary(op, x, y) => self.binary(value, op, x, y),
            Inst::Compare(condition, x, y) => self.compare(condition, x, y),
            Inst::Convert(conversion, x) => self.convert(value, conversion, x),
            Inst::Select(condition, x, y) => format!(
                "select i1 {}, {}, {}",
                self.is_true(condition),
                self.typed(x),
                self.typed(y)
            ),
            Inst::Address(symbol) => format!("ptrtoint ptr {} to i64", self.unit.name(symbol)),
            Inst::SlotAddress(slot) => format!("ptrtoint ptr %{slot} to i64"),
            Inst::Load { address, offset } => {
                let (pointer, ty) = (self.pointer(address, offset), self.function.ty(value));
                if !self.is_swapped(ty) {
                    return Some(format!("load {}, ptr {pointer}, align 1", type_name(ty)));
                }
                let bits = self.temporary(format!("load i{}, ptr {pointer}, align 1", ty.bits()));
                format!("bitcast {} to {}", self.swapped(ty, &bits), type_name(ty))
            }
            Inst::Store {
                value,
                address,
                offset,
            } => {
                let (pointer, ty, mut stored) = (
                    self.pointer(address, offset),
                    self.function.ty(value),
                    self.typed(value),
                );
                if self.is_swapped(ty) {
                    let bits = self.temporary(format!("bitcast {stored} to i{}", ty.bits()));
                    stored = self.swapped(ty, &bits);
                }
                format!("store {stored}, ptr {pointer}, align 1")
            }
            Inst::Call(ref call) => {
                let (ty, callee) = (self.function.values[value].ty, call.callee);
                let call = self.call(call, ty);
                let result = format!("%{value}.first");
                let Some(finish) = self.unit.finish_tail_calls(callee, ty, &result) else {
                    return Some(call);
                };
                self.line(ty.map_or(call.clone(), |_| format!("{result} = {call}")));
                finish
            }
        })
    }

    fn is_swapped(&self, ty: Type) -> bool {
        self.unit.style.is_big_endian && ty != Type::I8
    }

    /// An integer as wide as `ty` with its bytes turned round, and its type.
    fn swapped(&mut self, ty: Type, bits: &str) -> String {
        let ty = format!("i{}", ty.bits());
        let call = self
            .unit
            .intrinsic(&format!("bswap.{ty}"), &ty, &[format!("{ty} {bits}")]);
        format!("{ty} {}", self.temporary(call))
    }

    /// An access that starts from a slot or from data stays in it, or the program has no meaning.
    fn pointer(&mut self, address: Value, offset: i32) -> String {
        let flag = if self.unit.profile.is_some() {
            "inbounds "
        } else {
            ""
        };
        let (base, flag) = match *self.function.inst(address) {
            Inst::Address(symbol) => (self.unit.name(symbol), flag),
            Inst::SlotAddress(slot) => (format!("%{slot}"), flag),
            _ => (
                self.temporary(format!("inttoptr {} to ptr", self.typed(address))),
                "",
            ),
        };
        if offset == 0 {
            base
        } else {
            self.temporary(format!("getelementptr {flag}i8, ptr {base}, i64 {offset}"))
        }
    }

    fn call(&mut self, call: &Call, result: Option<Type>) -> String {
        let (args, result) = (
            Vec::from_iter(call.args.iter().map(|&it| self.typed(it))),
            result_name(result),
        );
        let callee = match call.callee {
            Callee::Builtin(builtin) => {
                return self
                    .unit
                    .external(&Routine::Builtin(builtin).symbol(), result, &args);
            }
            Callee::Function(id) => self.unit.name(Symbol::Function(id)),
            Callee::Indirect(address) => self.pointer(address, 0),
        };
        format!("call {result} {callee}({})", list(args))
    }

    /// The label to branch to. An edge with arguments gets a block of its own, which is added to `extra`.
    fn edge(&mut self, edge: &Edge, extra: &mut String) -> String {
        if edge.args.is_empty() {
            return format!("label %{}", edge.block);
        }
        let (label, args) = (
            self.fresh(),
            edge.args.iter().map(|&it| self.operand(it)).collect(),
        );
        _ = write!(extra, "\n{label}:\n  br label %{}", edge.block);
        self.arrivals[edge.block].push((label.clone(), args));
        format!("label %{label}")
    }

    fn terminator(&mut self, terminator: &Terminator) {
        let mut extra = String::new();
        let labels = Vec::from_iter(
            terminator
                .edges()
                .iter()
                .map(|it| self.edge(it, &mut extra)),
        );
        let line = match terminator {
            Terminator::Jump(_) => format!("br {}", labels[0]),
            Terminator::Branch(condition, _) => {
                format!("br i1 {}, {}", self.is_true(*condition), list(labels))
            }
            Terminator::Switch(switch) => {
                let ty = self.function.ty(switch.value);
                let cases = String::from_iter(
                    switch
                        .keys
                        .iter()
                        .zip(&labels)
                        .map(|(key, label)| format!("{ty} {key}, {label} ")),
                );
                format!(
                    "switch {}, {} [ {cases}]",
                    self.typed(switch.value),
                    labels[switch.keys.len()]
                )
            }
            Terminator::Return(value) => format!(
                "ret {}",
                value.map_or("void".to_owned(), |it| self.typed(it))
            ),
            Terminator::TailCall(call) if call.callee == Callee::Function(self.id) => {
                format!(
                    "br {}",
                    self.edge(&Edge::new(Block::ENTRY, &call.args), &mut extra)
                )
            }
            Terminator::TailCall(call) => self.defer(call),
            Terminator::Trap(trap) => return self.trap(*trap),
        };
        self.line(line + &extra);
    }

    /// Leaves the operands of a tail call in globals, and a function that makes it as pending.
    fn defer(&mut self, call: &Call) -> String {
        let (name, result) = (
            format!("@tail.{}.{}", self.id, self.block),
            self.function.signature.result,
        );
        let mut operands = call.args.to_vec();
        if let Callee::Indirect(address) = call.callee {
            operands.push(address);
        }
        operands.sort();
        operands.dedup();
        operands.retain(|&it| !matches!(self.function.inst(it), Inst::Const(_)));
        let (mut globals, mut loads) = (String::new(), String::new());
        for operand in operands {
            let ty = type_name(self.function.ty(operand));
            self.line(format!(
                "store {}, ptr {name}.{operand}",
                self.typed(operand)
            ));
            _ = writeln!(
                globals,
                "{name}.{operand} = internal global {ty} zeroinitializer"
            );
            _ = writeln!(loads, "  %{operand} = load {ty}, ptr {name}.{operand}");
        }
        self.line(format!("store ptr {name}, ptr @tail.pending"));
        let (own, ty) = (
            std::mem::replace(&mut self.text, loads),
            result_name(result),
        );
        let call = self.call(call, result);
        let end = result.map_or(format!("{call}\n  ret void"), |_| {
            format!("%result = {call}\n  ret {ty} %result")
        });
        let body = std::mem::replace(&mut self.text, own);
        self.unit
            .declarations
            .insert("@tail.pending = internal global ptr null\n".to_owned());
        self.unit.declarations.insert(format!(
            "{globals}define internal {ty} {name}() {{\n{body}  {end}\n}}\n"
        ));
        result.map_or("ret void".to_owned(), |_| {
            format!("ret {ty} zeroinitializer")
        })
    }
}
