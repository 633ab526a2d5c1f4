//! Runs register code.

use std::io;
use std::ops::{Index, IndexMut};

use super::arithmetic::{binary, compare, convert, unary};
use super::code::{Args, Code, Entry, Op, Register, Target};
use super::memory::make_room;
use super::world::World;
use super::{BadAccess, Ending, Resource, Run, Stop};
use crate::Condition::{FEq, FLt};
use crate::Type::{F64, I32, I64};
use crate::{BinaryOp, FuncId};

const MOST_CALLS: usize = 1 << 22;
const MOST_REGISTERS: usize = 1 << 27;

pub(super) fn run(code: &Code, mut world: World<'_>) -> io::Result<Run> {
    let mut stack = Stack::default();
    let mut fuel = 0;
    let ending = match execute(code, &mut world, &mut stack, &mut fuel) {
        Ok(value) => Ending::Returned(value),
        Err(Stop::Ended(ending)) => ending,
        Err(Stop::WriteFailed(error)) => return Err(error),
    };
    Ok(Run {
        ending,
        steps: world.fuel_issued() - fuel,
        depth: stack.deepest + 1,
    })
}

/// A call that is under way.
struct Caller {
    resume: Target,
    frame_size: u32,
    result: Register,
}

#[derive(Default)]
struct Stack {
    registers: Vec<i64>,
    callers: Vec<Caller>,
    deepest: usize,
    /// Where the running function's frame starts in `registers`.
    base: usize,
    frame_size: usize,
}

impl Stack {
    #[inline(always)]
    fn frame(&mut self) -> Frame<'_> {
        Frame(&mut self.registers[self.base..])
    }

    /// Makes room for the callee's frame above the running one, and copies the arguments there.
    #[inline(always)]
    fn pass(&mut self, args: &[Register], callee: Entry) -> Result<(), Resource> {
        let end = self.base + self.frame_size + callee.frame_size as usize;
        if end > self.registers.len() {
            self.grow(end)?;
        }
        let (frame, above) = self.registers[self.base..].split_at_mut(self.frame_size);
        for (param, &arg) in above.iter_mut().zip(args) {
            *param = frame[arg as usize];
        }
        Ok(())
    }

    #[cold]
    fn grow(&mut self, end: usize) -> Result<(), Resource> {
        let length = end.max(self.registers.len() + (1 << 10));
        if end > MOST_REGISTERS {
            return Err(Resource::Stack);
        }
        make_room(&mut self.registers, length, MOST_REGISTERS).ok_or(Resource::Stack)?;
        self.registers.resize(length, 0);
        Ok(())
    }

    #[cold]
    fn deepen(&mut self) -> Result<(), Resource> {
        if self.deepest == MOST_CALLS {
            return Err(Resource::Stack);
        }
        self.deepest += 1;
        make_room(&mut self.callers, self.deepest, MOST_CALLS).ok_or(Resource::Stack)
    }

    #[inline(always)]
    fn call(
        &mut self,
        args: &[Register],
        callee: Entry,
        resume: usize,
        result: Register,
    ) -> Result<(), Resource> {
        self.pass(args, callee)?;
        if self.callers.len() == self.deepest {
            self.deepen()?;
        }
        self.callers.push(Caller {
            resume: resume as Target,
            frame_size: self.frame_size as u32,
            result,
        });
        self.base += self.frame_size;
        self.frame_size = callee.frame_size as usize;
        Ok(())
    }

    fn tail_call(&mut self, args: &[Register], callee: Entry) -> Result<(), Resource> {
        self.pass(args, callee)?;
        let above = self.base + self.frame_size;
        self.registers
            .copy_within(above..above + args.len(), self.base);
        self.frame_size = callee.frame_size as usize;
        Ok(())
    }

    #[inline(always)]
    fn leave(&mut self) -> Option<Caller> {
        let caller = self.callers.pop()?;
        self.frame_size = caller.frame_size as usize;
        self.base -= self.frame_size;
        Some(caller)
    }
}

struct Frame<'a>(&'a mut [i64]);

impl Index<Register> for Frame<'_> {
    type Output = i64;

    #[inline(always)]
    fn index(&self, register: Register) -> &i64 {
        &self.0[register as usize]
    }
}

impl IndexMut<Register> for Frame<'_> {
    #[inline(always)]
    fn index_mut(&mut self, register: Register) -> &mut i64 {
        &mut self.0[register as usize]
    }
}

/// Runs until `main` returns. `fuel` is what is left of the last portion that the world issued.
#[inline(never)]
fn execute(
    code: &Code,
    world: &mut World<'_>,
    stack: &mut Stack,
    fuel: &mut u64,
) -> Result<i64, Stop> {
    let ops = code.ops.as_slice();
    let registers_of = |args: Args| &code.args[args.start as usize..args.end as usize];
    let function = |number: i64| code.functions[FuncId::from_u32(number as u32)];

    let main = code.functions[code.main];
    stack.tail_call(&[], main)?;
    let mut r = stack.frame();
    let mut next = main.start as usize;

    macro_rules! jump {
        ($target:expr) => {{
            if *fuel == 0 {
                *fuel = world.issue_fuel()?;
            }
            *fuel -= 1;
            next = $target as usize;
        }};
        ($target:expr, if $condition:expr) => {
            if $condition {
                jump!($target)
            }
        };
    }
    macro_rules! call {
        ($to:expr, $callee:expr, $args:expr) => {{
            let callee = $callee;
            stack.call(registers_of($args), callee, next, $to)?;
            r = stack.frame();
            jump!(callee.start)
        }};
    }

    loop {
        let op = &ops[next];
        next += 1;
        match *op {
            Op::Const(to, bits) => r[to] = bits,
            Op::Move(to, from) => r[to] = r[from],
            Op::Unary(op, ty, to, a) => r[to] = unary(op, ty, r[a]),
            Op::Binary(op, ty, to, a, b) => r[to] = binary(op, ty, r[a], r[b])?,
            Op::BinaryConst(op, ty, to, a, b) => r[to] = binary(op, ty, r[a], b)?,
            Op::Compare(condition, ty, to, a, b) => {
                r[to] = compare(condition, ty, r[a], r[b]).into()
            }
            Op::Convert(conversion, from, ty, to, a) => r[to] = convert(conversion, from, ty, r[a]),
            Op::Select(to, condition, a, b) => r[to] = if r[condition] != 0 { r[a] } else { r[b] },

            Op::Add(to, a, b) => r[to] = binary(BinaryOp::Add, I64, r[a], r[b])?,
            Op::Sub(to, a, b) => r[to] = binary(BinaryOp::Sub, I64, r[a], r[b])?,
            Op::Mul(to, a, b) => r[to] = binary(BinaryOp::Mul, I64, r[a], r[b])?,
            Op::Div(to, a, b) => r[to] = binary(BinaryOp::SDiv, I64, r[a], r[b])?,
            Op::Xor(to, a, b) => r[to] = binary(BinaryOp::Xor, I64, r[a], r[b])?,
            Op::Rotl(to, a, b) => r[to] = binary(BinaryOp::Rotl, I64, r[a], r[b])?,
            Op::Add32(to, a, b) => r[to] = binary(BinaryOp::Add, I32, r[a], r[b])?,
            Op::FAdd(to, a, b) => r[to] = binary(BinaryOp::FAdd, F64, r[a], r[b])?,
            Op::FSub(to, a, b) => r[to] = binary(BinaryOp::FSub, F64, r[a], r[b])?,
            Op::FMul(to, a, b) => r[to] = binary(BinaryOp::FMul, F64, r[a], r[b])?,
            Op::FDiv(to, a, b) => r[to] = binary(BinaryOp::FDiv, F64, r[a], r[b])?,
            Op::AddConst(to, a, b) => r[to] = binary(BinaryOp::Add, I64, r[a], b)?,
            Op::MulConst(to, a, b) => r[to] = binary(BinaryOp::Mul, I64, r[a], b)?,
            Op::DivConst(to, a, b) => r[to] = binary(BinaryOp::SDiv, I64, r[a], b)?,
            Op::AndConst(to, a, b) => r[to] = binary(BinaryOp::And, I64, r[a], b)?,
            Op::AddConst32(to, a, b) => r[to] = binary(BinaryOp::Add, I32, r[a], b)?,
            Op::XorConst(to, a, b) => r[to] = binary(BinaryOp::Xor, I64, r[a], b)?,
            Op::RotlConst(to, a, b) => r[to] = binary(BinaryOp::Rotl, I64, r[a], b)?,
            Op::ShlConst32(to, a, b) => r[to] = binary(BinaryOp::Shl, I32, r[a], b)?,
            Op::UShrConst32(to, a, b) => r[to] = binary(BinaryOp::UShr, I32, r[a], b)?,
            Op::FAddConst(to, a, b) => r[to] = binary(BinaryOp::FAdd, F64, r[a], b)?,
            Op::FMulConst(to, a, b) => r[to] = binary(BinaryOp::FMul, F64, r[a], b)?,

            Op::Expose(ty, to, a) => r[to] = world.expose(ty, r[a]),
            Op::Observe(site, a, b) => world.observe(code.observed[site as usize], [r[a], r[b]]),
            Op::Address(to, symbol) => r[to] = world.memory.address(symbol),
            Op::NewSlot(to, size) => r[to] = world.memory.new_slot(size)?,
            Op::FreeSlots(count) => world.memory.free_slots(count),
            Op::Load(ty, to, base, offset) => {
                r[to] = world.memory.load(ty, r[base].wrapping_add(offset.into()))?;
            }
            Op::Store(ty, value, base, offset) => {
                world
                    .memory
                    .store(ty, r[base].wrapping_add(offset.into()), r[value])?;
            }

            Op::Jump(target) => jump!(target),
            Op::JumpIf(condition, ty, a, b, target) => {
                jump!(target, if compare(condition, ty, r[a], r[b]))
            }
            Op::JumpIfEqual(a, b, target) => jump!(target, if r[a] == r[b]),
            Op::JumpIfUnequal(a, b, target) => jump!(target, if r[a] != r[b]),
            Op::JumpIfLess(a, b, target) => jump!(target, if r[a] < r[b]),
            Op::JumpIfAtMost(a, b, target) => jump!(target, if r[a] <= r[b]),
            Op::JumpIfFloatLess(a, b, target) => jump!(target, if compare(FLt, F64, r[a], r[b])),
            Op::JumpIfFloatEqualConst(a, b, target) => jump!(target, if compare(FEq, F64, r[a], b)),
            Op::JumpIfEqualConst(a, b, target) => jump!(target, if r[a] == b),
            Op::JumpIfUnequalConst(a, b, target) => jump!(target, if r[a] != b),
            Op::JumpIfLessConst(a, b, target) => jump!(target, if r[a] < b),
            Op::JumpIfGreaterConst(a, b, target) => jump!(target, if r[a] > b),
            Op::Switch(value, table) => {
                let table = &code.tables[table as usize];
                if let Ok(index) = table.binary_search_by_key(&r[value], |&(key, _)| key) {
                    jump!(table[index].1);
                }
            }

            Op::Resolve(to, address, signature) => {
                let id = (world.memory.function_at(r[address])).filter(|&id| {
                    code.functions
                        .get(id)
                        .is_some_and(|f| f.signature == signature)
                });
                r[to] = id.ok_or(BadAccess::BadCallee)?.as_u32().into();
            }
            Op::Call(to, id, args) => call!(to, code.functions[id], args),
            Op::CallResolved(to, callee, args) => call!(to, function(r[callee]), args),
            Op::TailCall(callee, args) => {
                let callee = function(r[callee]);
                stack.tail_call(registers_of(args), callee)?;
                r = stack.frame();
                jump!(callee.start);
            }
            Op::Builtin(builtin, to, a, b) => r[to] = world.builtin(builtin, r[a], r[b])?,
            Op::Return(from) => {
                let value = r[from];
                let Some(caller) = stack.leave() else {
                    return Ok(value);
                };
                r = stack.frame();
                r[caller.result] = value;
                next = caller.resume as usize;
            }
            Op::Trap(trap) => return Err(trap.into()),
        }
    }
}
