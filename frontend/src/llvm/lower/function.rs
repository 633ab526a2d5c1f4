//! Lowers the blocks and the instructions of one function.

use rustc_hash::{FxHashMap, FxHashSet};
use tribunal_ir::{Block as IrBlock, Edge, Trap};

use super::call::{put, take};
use super::lane::Lane;
use super::objects::{self, LIVE};
use super::{Body, Covered, Shared, library};
use crate::lanes::emitter::{Emitter, flatten};
use crate::lanes::int::Int;
use crate::llvm::{Block, Function, Instruction, Name, Op, Operand, Scalar, Value};

/// The most lanes that are lowered in all, which bounds the time and the memory.
const MOST_WORK: usize = 1 << 20;

type Blocks<'m> = FxHashMap<&'m Name, (&'m Block, IrBlock)>;

/// The blocks that can be reached, each after those that dominate it.
fn reachable<'m>(function: &'m Function, blocks: &Blocks<'m>) -> Vec<&'m Block> {
    let (mut order, mut seen) = (vec![&function.blocks[0]], FxHashSet::default());
    let mut next = 0;
    while let Some(block) = order.get(next) {
        let labels = &block
            .instructions
            .last()
            .expect("it has a terminator")
            .labels;
        order.extend(
            labels
                .iter()
                .filter(|&it| seen.insert(it))
                .map(|it| blocks[it].0),
        );
        next += 1;
    }
    order
}

fn phis(block: &Block) -> impl Iterator<Item = &Instruction> {
    block.instructions.iter().take_while(|it| it.op == Op::Phi)
}

pub(super) fn lower<'m>(
    index: usize,
    function: &'m Function,
    shared: &mut Shared<'m>,
) -> Covered<tribunal_ir::Function> {
    let e = Emitter::of_words(format!("f{index}"), 3, false);
    let [context, args, results] = e.params();
    let mut body = Body::new(shared, context);
    let live = context.load(64, LIVE);
    let scalars = Vec::from_iter(function.params.iter().flat_map(|it| it.ty.scalars()));
    let mut lanes = body.counted(take(args, &scalars))?.into_iter();
    for param in &function.params {
        let mut own = Vec::from_iter(lanes.by_ref().take(param.ty.lanes()));
        if let (
            Some(ty),
            [
                Lane {
                    scalar: Scalar::Ptr,
                    ..
                },
            ],
        ) = (&param.passing.byval, &own[..])
        {
            own[0] = body.copy_of(own[0], ty, param.passing.align)?;
        }
        body.values.insert(&param.name, own);
    }
    let blocks = Blocks::from_iter(
        function
            .blocks
            .iter()
            .map(|it| (&it.label, (it, e.builder().new_block()))),
    );
    let order = reachable(function, &blocks);
    for block in &order {
        for phi in phis(block) {
            let param = |width| e.block_param(blocks[&block.label].1, width);
            let lanes = phi.ty.scalars().into_iter().map(|scalar| Lane {
                scalar,
                bits: param(scalar.container()),
                is_open: param(8),
            });
            let lanes = body.counted(lanes.collect())?;
            body.values
                .extend(phi.result.as_ref().map(|it| (it, lanes)));
        }
    }
    e.builder().jump(blocks[&order[0].label].1);
    for (position, block) in order.iter().enumerate() {
        e.builder().switch_to(blocks[&block.label].1);
        for instruction in block.instructions.iter().filter(|it| it.op != Op::Phi) {
            if position > 0 && matches!(instruction.op, Op::Alloca(..)) {
                return Err("`alloca` outside the entry block".into());
            } else if instruction.op == Op::Return {
                put(
                    results,
                    &instruction
                        .operands
                        .first()
                        .map_or(Ok(Vec::new()), |it| body.operand(it))?,
                );
                objects::release(context, live);
                e.ret(None);
            } else if instruction.is_terminator() {
                body.branch(instruction, &block.label, &blocks)?;
            } else {
                let lanes = body.instruction(instruction)?;
                body.values
                    .extend(instruction.result.as_ref().map(|it| (it, lanes)));
            }
        }
    }
    Ok(e.finish())
}

impl<'m, 'e> Body<'_, 'm, 'e> {
    fn counted(&mut self, lanes: Vec<Lane<'e>>) -> Covered<Vec<Lane<'e>>> {
        self.shared.work += lanes.len();
        match self.shared.work <= MOST_WORK {
            true => Ok(lanes),
            false => Err(format!("more than {MOST_WORK} lanes of operands")),
        }
    }

    pub(super) fn operand(&mut self, operand: &Operand) -> Covered<Vec<Lane<'e>>> {
        let e = self.e;
        let lanes = match &operand.value {
            Value::Local(name) => self.values.get(name).cloned().ok_or_else(|| {
                format!("a use of `%{name}` that its definition does not dominate")
            })?,
            Value::Global(name) => {
                let id = self
                    .shared
                    .ids
                    .get(name)
                    .ok_or_else(|| format!("`@{name}`, which is only declared"))?;
                vec![Lane::defined(
                    Scalar::Ptr,
                    objects::pointer(self.context, e.word(*id as i128)),
                )]
            }
            Value::Members(members) => {
                return Ok(members
                    .iter()
                    .map(|it| self.operand(it))
                    .collect::<Covered<Vec<_>>>()?
                    .concat());
            }
            Value::Expression(inner) => self.instruction(inner)?,
            _ => {
                let lanes = operand
                    .ty
                    .scalars()
                    .into_iter()
                    .zip(operand.lanes().unwrap_or_default());
                lanes
                    .map(|(scalar, bits)| Lane::constant(e, scalar, bits))
                    .collect()
            }
        };
        self.counted(lanes)
    }

    fn instruction(&mut self, instruction: &Instruction) -> Covered<Vec<Lane<'e>>> {
        let Instruction { ty, operands, .. } = instruction;
        let intrinsic = instruction.callee().filter(|it| it.starts_with("llvm."));
        let library = instruction.callee().filter(|&it| {
            self.shared.has_library
                && library::FUNCTIONS.contains(&&**it)
                && !self.shared.ids.contains_key(it)
        });
        let args = operands
            .iter()
            .skip(intrinsic.or(library).iter().len())
            .map(|it| self.operand(it));
        let mut args: Vec<_> = args.collect::<Covered<_>>()?;
        let lanes = match (&instruction.op, &mut args[..]) {
            (Op::Pure(operator), args) => self.pure(operator, instruction, args)?,
            (Op::Alloca(ty, align), _) => vec![self.alloca(ty, *align)?],
            (Op::Access { align, .. }, [pointer]) => self.load(ty, pointer[0], *align)?,
            (Op::Access { align, .. }, [value, pointer]) => self
                .store(&operands[0].ty, value, pointer[0], *align)
                .map(|()| Vec::new())?,
            (Op::Address(source), args) => self.address(source, instruction, args)?,
            (Op::Member(path), [whole, rest @ ..]) => {
                let (member, start) = operands[0]
                    .ty
                    .nested_member(path)
                    .expect("it has been checked");
                let place = &mut whole[start..start + member.lanes()];
                match rest {
                    [part] => (place.copy_from_slice(part), std::mem::take(whole)).1,
                    _ => place.to_vec(),
                }
            }
            (_, args) => match (intrinsic, library) {
                (Some(name), _) => self.intrinsic(name, instruction, args)?,
                (_, Some(name)) => self.library_call(name, instruction, args)?,
                _ => self.call(instruction, args)?,
            },
        };
        self.counted(lanes)
    }

    fn edge(&mut self, from: &Name, (block, lowered): (&Block, IrBlock)) -> Covered<Edge> {
        let mut args = Vec::new();
        for phi in phis(block) {
            let index = phi
                .labels
                .iter()
                .position(|it| it == from)
                .ok_or_else(|| format!("a `phi` with no value for `%{from}`"))?;
            args.extend(
                self.operand(&phi.operands[index])?
                    .iter()
                    .flat_map(|it| [it.bits, it.is_open]),
            );
        }
        Ok(Edge::new(lowered, &flatten(&args)))
    }

    /// `br`, `switch` or `unreachable`.
    fn branch(
        &mut self,
        Instruction {
            op,
            operands,
            labels,
            ..
        }: &Instruction,
        from: &Name,
        blocks: &Blocks<'m>,
    ) -> Covered<()> {
        let e = self.e;
        let Some(default) = (if *op == Op::Switch {
            labels.first()
        } else {
            labels.last()
        }) else {
            self.stop_if(e.constant(8, 1), "it reaches `unreachable`");
            e.builder()
                .terminate(tribunal_ir::Terminator::Trap(Trap::Unreachable));
            return Ok(());
        };
        if let [tested, keys @ ..] = &operands[..] {
            let tested = self.operand(tested)?[0];
            self.stop_if(
                tested.is_open,
                "it branches on a value that is poison or undefined",
            );
            let mut cases: Vec<(Int, _)> =
                Vec::from_iter((*op == Op::Branch).then(|| (tested.bits, &labels[0])));
            for (key, label) in keys.iter().zip(&labels[1..]) {
                cases.push((tested.bits.eq(self.operand(key)?[0].bits), label));
            }
            for (holds, label) in cases {
                let edge = self.edge(from, blocks[label])?;
                e.when(holds, || e.builder().jump(edge));
            }
        }
        let edge = self.edge(from, blocks[default])?;
        e.builder().jump(edge);
        Ok(())
    }
}
