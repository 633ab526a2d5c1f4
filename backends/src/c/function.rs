//! One function as C: its prototype, its variables, and its blocks in order.

use std::fmt::{self, Display, Formatter};

use tribunal_ir::analysis::Cfg;
use tribunal_ir::{
    BinaryOp, Block, Callee, Conversion, FuncId, Function, Inst, SecondaryMap, Symbol, Terminator,
    Value,
};

use super::body::Body;
use super::expression::repeats_an_operand;
use super::operand::{Sign, c_type};
use super::statement::{Statement, structure};
use super::unit::Unit;
use super::{Form, list};

/// How the C uses a value.
#[derive(Clone, Copy, Default)]
pub(super) struct Usage {
    /// Whether the C computes it at all.
    pub(super) is_live: bool,
    /// How often its name would be written.
    pub(super) count: u32,
    /// The last block that was seen to use it, and whether another does.
    user: Option<Block>,
    pub(super) is_shared: bool,
    /// Whether the first block computes it, and so comes before all its uses in the text.
    is_early: bool,
}

pub(super) struct Definition<'a> {
    pub(super) unit: &'a Unit<'a>,
    pub(super) id: FuncId,
    pub(super) function: &'a Function,
    /// The blocks that can be reached.
    blocks: Vec<Block>,
    pub(super) usage: SecondaryMap<Value, Usage>,
    /// Whether it makes ordinary calls of other functions, and so has to watch the stack.
    pub(super) deepens: bool,
}

impl Display for Definition<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let mut body = Body::new(self);
        let nexts = self.blocks.iter().copied().skip(1).map(Some).chain([None]);
        let blocks: Vec<_> = (self.blocks.iter().zip(nexts))
            .map(|(&block, next)| body.block(block, next))
            .collect();
        writeln!(f, "{}{} {{", body.thunks, self.prototype())?;
        self.variables(f)?;
        if self.deepens {
            writeln!(f, "    ENTER;")?;
        }
        let mut statements = Vec::new();
        for (&block, own) in self.blocks.iter().zip(blocks) {
            if body.jumps.contains_key(&block) {
                let is_padded = self.nests() || own.is_empty();
                statements.push(Statement::Label { block, is_padded });
            }
            statements.extend(own);
        }
        if self.unit.style.has(Form::Structured) {
            structure(&mut statements, &body.jumps);
        }
        statements.iter().try_for_each(|it| writeln!(f, "{it}"))?;
        writeln!(f, "}}")
    }
}

impl<'a> Definition<'a> {
    pub(super) fn new(unit: &'a Unit<'a>, id: FuncId) -> Self {
        let function = &unit.module.functions[id];
        let mut values = function.blocks.values().flat_map(|block| &block.body);
        let calls = values.any(|&value| {
            matches!(function.inst(value), Inst::Call(call) if !matches!(call.callee, Callee::Builtin(_)))
        });
        let mut definition = Self {
            unit,
            id,
            function,
            blocks: Cfg::new(function).order().to_vec(),
            usage: SecondaryMap::new(),
            deepens: calls && !unit.is_shallow,
        };
        definition.usage = definition.count_uses();
        definition.blocks.sort_unstable();
        definition
    }

    /// Goes backwards through a reverse postorder, and so meets each use before its definition.
    fn count_uses(&self) -> SecondaryMap<Value, Usage> {
        let mut usage: SecondaryMap<Value, Usage> = SecondaryMap::new();
        let keeps_dead_code = !self.nests() && !self.unit.style.has(Form::Typed);
        for &block in self.blocks.iter().rev() {
            let note = |usage: &mut Usage, times| {
                usage.count += times;
                usage.is_shared |= usage.user.replace(block).is_some_and(|it| it != block);
            };
            let data = &self.function.blocks[block];
            data.terminator
                .for_each_operand(|it| note(&mut usage[it], 1));
            for &value in data.body.iter().rev() {
                note(&mut usage[value], 0);
                if usage[value].count == 0 && !keeps_dead_code && !self.function.has_effect(value) {
                    continue;
                }
                (usage[value].is_live, usage[value].is_early) = (true, block == Block::ENTRY);
                let inst = self.function.inst(value);
                let times =
                    1 + u32::from(repeats_an_operand(inst, self.unit.guards(self.id, value)));
                match (self.unit.objects.place(self.id, value), inst) {
                    (None, _) => inst.for_each_operand(|it| note(&mut usage[it], times)),
                    (Some(place), _) => {
                        place
                            .index
                            .iter()
                            .for_each(|it| note(&mut usage[it.value], 1));
                        if let Inst::Store { value, .. } = *inst {
                            note(&mut usage[value], 1);
                        }
                    }
                }
            }
        }
        usage
    }

    fn nests(&self) -> bool {
        self.unit.style.has(Form::Nested)
    }

    /// Whether `value` may be written in place of its name.
    pub(super) fn may_nest(&self, value: Value) -> bool {
        self.nests() && !self.unit.style.kept.contains(&(self.id, value))
    }

    /// Whether `value` is declared where it is computed, and not at the top.
    pub(super) fn is_local(&self, value: Value) -> bool {
        let usage = self.usage[value];
        let is_in_scope =
            !usage.is_shared || usage.is_early && self.unit.style.has(Form::Standalone);
        self.nests() && is_in_scope && *self.function.inst(value) != Inst::Param
    }

    /// In a report, the block whose parameters are declared where the first block gives them values.
    pub(super) fn initialised(&self) -> Option<Block> {
        let Terminator::Jump(edge) = &self.function.blocks[Block::ENTRY].terminator else {
            return None;
        };
        let is_report = self.nests() && self.unit.style.has(Form::Standalone);
        (is_report && self.blocks.get(1) == Some(&edge.block)).then_some(edge.block)
    }

    /// That of the variable for `value`: the one that its operation gives, so that it needs no cast.
    pub(super) fn sign(&self, value: Value) -> Sign {
        let is_unsigned = match *self.function.inst(value) {
            Inst::Binary(op, ..) if op.is_unsigned() => true,
            Inst::Binary(BinaryOp::Add | BinaryOp::Sub | BinaryOp::Mul | BinaryOp::Shl, ..) => {
                self.unit.guards(self.id, value).range
            }
            Inst::Binary(op, ..) => matches!(op, BinaryOp::Rotl | BinaryOp::Rotr),
            Inst::Convert(conversion, _) => {
                matches!(conversion, Conversion::ToUnsigned | Conversion::Bitcast)
            }
            ref inst => matches!(inst, Inst::Address(_) | Inst::SlotAddress(_)),
        };
        if is_unsigned {
            Sign::Unsigned
        } else {
            self.unit.sign
        }
    }

    pub(super) fn c_type(&self, value: Value) -> &'static str {
        c_type(self.function.ty(value), self.sign(value))
    }

    pub(super) fn prototype(&self) -> String {
        let params = self.function.blocks[Block::ENTRY].params.iter();
        let params = parameters(params.map(|&param| format!("{} {param}", self.c_type(param))));
        let attribute = if self.unit.style.has(Form::NoInline) {
            "__attribute__((noinline)) "
        } else {
            ""
        };
        let (storage, result) = (
            self.unit.storage(),
            self.unit.result_type(self.function.signature.result),
        );
        format!(
            "{attribute}{storage}{result} {}({params})",
            self.unit.name(Symbol::Function(self.id))
        )
    }

    fn variables(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for slot in self
            .function
            .slots
            .keys()
            .filter(|_| !self.unit.has_global_slots(self.id))
        {
            writeln!(f, "    {}", self.unit.slot_declaration(self.id, slot))?;
        }
        let blocks = self
            .blocks
            .iter()
            .map(|&block| &self.function.blocks[block]);
        let declared = 1 + usize::from(self.initialised().is_some());
        let params = blocks
            .clone()
            .skip(declared)
            .flat_map(|block| &block.params);
        let computed = blocks.flat_map(|block| &block.body).filter(|&&value| {
            let is_literal = self.may_nest(value) && self.function.constant(value).is_some();
            self.usage[value].is_live
                && self.function.values[value].ty.is_some()
                && !self.is_local(value)
                && !is_literal
        });
        let mut variables: Vec<_> = params
            .chain(computed)
            .map(|&it| (self.c_type(it), it))
            .collect();
        variables.sort();
        let alike = variables.chunk_by(|(a, _), (b, _)| a == b);
        for line in alike.flat_map(|alike| alike.chunks(12)) {
            let ((ty, _), names) = (&line[0], list(line.iter().map(|&(_, name)| name)));
            writeln!(f, "    {ty} {names};")?;
        }
        Ok(())
    }
}

pub(super) fn parameters(items: impl ExactSizeIterator<Item = impl Display>) -> String {
    match items.len() {
        0 => "void".into(),
        _ => list(items),
    }
}
