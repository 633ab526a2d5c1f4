//! The sweep's functions for what only makes or moves a value: constants, branches, calls, addresses.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::*;
use cranelift_codegen::ir::{
    ArgumentExtension, BlockArg, Function, InstBuilder, MemFlagsData, Opcode, Type, Value,
};
use cranelift_codegen::isa::CallConv;
use tribunal_frontend::clif::TestFile;

use super::super::calls::{conventions, extend};
use super::super::code::{Code, TRAP};
use super::super::{invocations, test_file};
use super::Item;
use crate::programs::trees::{TYPES, boundary_bits};
use crate::{Choices, seed_bytes};

const CONSTANTS: usize = 200;
const INVOCATIONS: usize = 10;

/// One value, and more than any target has registers for.
const COUNTS: [usize; 3] = [1, 3, 11];

pub(super) fn items() -> impl Iterator<Item = Item> {
    use Opcode::*;
    let constant = |ty| match ty {
        F16 => Some(F16const),
        F32 => Some(F32const),
        F64 => Some(F64const),
        F128 => Some(F128const),
        I128 => None,
        _ => Some(if ty.is_vector() { Vconst } else { Iconst }),
    };
    let movers = [
        Jump,
        Brif,
        BrTable,
        Return,
        Call,
        CallIndirect,
        ReturnCall,
        ReturnCallIndirect,
    ];
    let addresses = [
        StackAddr,
        FuncAddr,
        GetPinnedReg,
        SetPinnedReg,
        GetFramePointer,
        GetStackPointer,
        GetReturnAddress,
        Trap,
    ];
    let constants = TYPES
        .into_iter()
        .filter_map(move |ty| Some(Item::Flow(constant(ty)?, ty)));
    let moves = movers
        .into_iter()
        .flat_map(|opcode| TYPES.map(|ty| Item::Flow(opcode, ty)));
    constants
        .chain(moves)
        .chain(addresses.map(|opcode| Item::Flow(opcode, I64)))
}

/// The functions of a file, which are named by their places.
#[derive(Default)]
struct Functions {
    all: Vec<Function>,
}

impl Functions {
    fn start(&self, convention: CallConv) -> Code {
        Code::new(&format!("f{}", self.all.len()), convention)
    }

    fn add(&mut self, write: impl FnOnce(&mut Code) -> Vec<Value>) {
        let mut code = self.start(CallConv::Fast);
        let results = write(&mut code);
        self.all.push(code.finish(&results));
    }
}

pub(super) fn file(opcode: Opcode, ty: Type, architecture: &str, seed: u64) -> TestFile {
    use Opcode::*;
    let bytes = seed_bytes(seed, 100);
    let choices = &mut Choices::new(&bytes);
    let mut functions = Functions::default();
    match opcode {
        Jump | Brif | BrTable => {
            let tested: &[_] = if opcode == Brif {
                &[I8, I16, I32, I64, I128]
            } else {
                &[I32]
            };
            for (count, &tested) in COUNTS
                .into_iter()
                .flat_map(|count| tested.iter().map(move |it| (count, it)))
            {
                functions.add(|code| branch(code, opcode, &vec![ty; count], tested));
            }
        }
        Return | Call | CallIndirect | ReturnCall | ReturnCallIndirect => {
            calls(&mut functions, opcode, ty, architecture)
        }
        FuncAddr => calls(&mut functions, CallIndirect, ty, "any"),
        StackAddr => [8, 4096, 1 << 16, 1 << 21]
            .into_iter()
            .for_each(|size| functions.add(|code| slot(code, size))),
        Trap => functions.add(trap),
        GetPinnedReg | SetPinnedReg => functions.add(|code| {
            let (new, old) = (code.param(I64), code.cursor().ins().get_pinned_reg(I64));
            code.cursor().ins().set_pinned_reg(new);
            let read = code.cursor().ins().get_pinned_reg(I64);
            code.cursor().ins().set_pinned_reg(old);
            vec![read]
        }),
        GetFramePointer | GetStackPointer | GetReturnAddress => functions.add(|code| {
            let mut cursor = code.cursor();
            let (inst, dfg) = cursor.ins().NullAry(opcode, I64);
            let (address, null) = (dfg.first_result(inst), code.constant(I64, 0));
            vec![code.cursor().ins().icmp(IntCC::NotEqual, address, null)]
        }),
        _ => (0..CONSTANTS).for_each(|_| {
            functions.add(|code| vec![code.constant(ty, boundary_bits(choices, ty, &[]))])
        }),
    }
    let mut file = test_file(functions.all);
    file.settings.extend(match opcode {
        GetPinnedReg | SetPinnedReg => Some("enable_pinned_reg=true".to_owned()),
        GetFramePointer | GetReturnAddress => Some("preserve_frame_pointers=true".to_owned()),
        _ => None,
    });
    let drawn = file
        .functions
        .iter()
        .enumerate()
        .flat_map(|it @ (index, _)| invocations::draw(seed ^ index as u64, it, &[], INVOCATIONS));
    file.invocations = drawn.collect();
    file
}

/// Passes values along edges, each of which turns them by another step.
fn branch(code: &mut Code, opcode: Opcode, types: &[Type], tested: Type) -> Vec<Value> {
    let tested = code.param(tested);
    let values: Vec<_> = types
        .iter()
        .chain(&types[..1])
        .map(|&ty| BlockArg::Value(code.param(ty)))
        .collect();
    let turned =
        |steps| Vec::from_iter(values.iter().copied().cycle().skip(steps).take(types.len()));
    let (join, results) = code.new_block(types);
    match opcode {
        Opcode::Jump => _ = code.cursor().ins().jump(join, &turned(1)),
        _ => {
            let ways = if opcode == Opcode::Brif { 0..2 } else { 0..4 };
            let edges = Vec::from_iter(ways.map(|steps| (join, turned(steps))));
            code.branch(opcode, tested, &edges);
        }
    }
    code.switch_to(join);
    results
}

fn slot(code: &mut Code, size: u32) -> Vec<Value> {
    let slot = code.slot(size, 3);
    let (value, last) = (code.param(I64), size as i32 - 8);
    let [start, end] = [0, last].map(|offset| code.cursor().ins().stack_addr(I64, slot, offset));
    code.store(MemFlagsData::trusted(), value, end, 0);
    vec![code.load(I64, MemFlagsData::trusted(), start, last)]
}

fn trap(code: &mut Code) -> Vec<Value> {
    let value = code.param(I64);
    let [(onward, _), (trap, _)] = [(); 2].map(|()| code.new_block(&[]));
    code.cursor().ins().brif(value, onward, &[], trap, &[]);
    code.switch_to(trap);
    code.cursor().ins().trap(TRAP);
    code.switch_to(onward);
    vec![value]
}

fn calls(functions: &mut Functions, opcode: Opcode, ty: Type, architecture: &str) {
    use ArgumentExtension::{Sext, Uext};
    let is_tail = opcode.is_call() && opcode.is_return();
    let conventions = if is_tail {
        vec![CallConv::Tail]
    } else {
        conventions(architecture)
    };
    let is_narrow = ty.is_int() && ty.bits() < 64;
    let extensions = &[ArgumentExtension::None, Sext, Uext][..if is_narrow { 3 } else { 1 }];
    // Other types in between leave a value at an odd register, or an odd place on the stack.
    let mixed = [I8, ty, F32, ty, I64, I64, I32, ty, ty, I16, ty, ty, F64, ty];
    let lists = COUNTS
        .map(|count| vec![ty; count])
        .into_iter()
        .chain([mixed.to_vec()]);
    for types in lists {
        for (&convention, &extension) in conventions
            .iter()
            .flat_map(|it| extensions.iter().map(move |other| (it, other)))
        {
            let callee = callee(functions.start(convention), &types, extension);
            functions.all.push(callee.clone());
            if opcode != Opcode::Return {
                let code = functions.start(if is_tail {
                    CallConv::Tail
                } else {
                    CallConv::Fast
                });
                functions
                    .all
                    .push(caller(code, opcode, &callee, types.len() != 3));
            }
        }
    }
}

/// `value` as an `i64`, if it is a narrow integer, which shows whether its upper bits were trusted.
fn widened(code: &mut Code, value: Value, extension: ArgumentExtension) -> Option<Value> {
    let ty = code.ty(value);
    (ty.is_int() && ty.bits() < 64).then(|| match extension {
        ArgumentExtension::Sext => code.cursor().ins().sextend(I64, value),
        _ => code.cursor().ins().uextend(I64, value),
    })
}

/// It returns its parameters backwards.
fn callee(mut code: Code, types: &[Type], extension: ArgumentExtension) -> Function {
    let mut results: Vec<_> = types.iter().map(|&ty| code.param(ty)).collect();
    results.reverse();
    results.extend(widened(&mut code, results[0], extension));
    if code.function.signature.call_conv == CallConv::PreserveAll {
        for value in results.drain(..) {
            super::super::uses::Use::Stored.of(&mut code, value);
        }
    }
    let mut function = code.finish(&results);
    extend(&mut function.signature.params, || extension);
    extend(&mut function.signature.returns, || extension);
    function
}

/// It passes narrow integers with junk above them, and keeps its arguments until after the call.
fn caller(mut code: Code, opcode: Opcode, callee: &Function, colocated: bool) -> Function {
    let mut argument = |ty: Type| match ty.is_int() && ty.bits() < 64 {
        true => {
            let wide = code.param(I64);
            code.cursor().ins().ireduce(ty, wide)
        }
        false => code.param(ty),
    };
    let args: Vec<_> = callee
        .signature
        .params
        .iter()
        .map(|it| argument(it.value_type))
        .collect();
    let mut results = code.call(opcode, callee, colocated, &args);
    if opcode.is_return() {
        return code.function;
    }
    let first = results.first().zip(callee.signature.returns.first());
    let extended = first.and_then(|(&value, port)| widened(&mut code, value, port.extension));
    results.extend(extended.into_iter().chain(args));
    code.finish(&results)
}
