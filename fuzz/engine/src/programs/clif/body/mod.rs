//! Functions of many statements: trees joined by control flow, memory and calls.

mod unexecuted;

use cranelift_codegen::ir::types::*;
use cranelift_codegen::ir::{
    AbiParam, ArgumentExtension, AtomicRmwOp, BlockArg, Endianness, ExternalName, Function,
    InstBuilder, LibCall, MemFlagsData, Opcode, Signature, Type, Value,
};
use cranelift_codegen::isa::CallConv;

use super::calls::{conventions, extend};
use super::code::{Code, TRAP};
use crate::Choices;
use crate::programs::features::{Feature, Features};
use crate::programs::trees::{OperationSet, TreeSource, boundary_bits};

const MOST_PARAMS: usize = 24;
const MOST_RESULTS: usize = 14;
const REGION_BYTES: i32 = 48;
const DEEPEST_NESTING: usize = 2;

/// Accesses of different types overlap in the region, so each says its byte order.
const ACCESS: MemFlagsData = MemFlagsData::new()
    .with_notrap()
    .with_endianness(Endianness::Little);

/// What all the functions of a program are made from.
pub(super) struct FileContext<'a> {
    pub(super) operation_set: &'a OperationSet,
    pub(super) features: Features,
    pub(super) architecture: &'a str,
    /// The types that pass between statements.
    pub(super) types: Vec<Type>,
    /// The functions that only unexecuted code may call.
    pub(super) endless: Vec<Function>,
}

/// The values that dominate the point where code is being added.
#[derive(Clone, Default)]
struct Scope {
    values: Vec<Value>,
    /// Those that nothing has used yet.
    unused: Vec<Value>,
}

impl Scope {
    fn operand(&mut self, code: &mut Code, choices: &mut Choices, ty: Type) -> Value {
        let mut alike = self.values.clone();
        alike.retain(|&it| code.ty(it) == ty);
        if !alike.is_empty() && choices.chance(65) {
            let value = choices.pick(&alike);
            // A value that is still returned has to outlive what comes between.
            let is_spent = choices.chance(70);
            self.unused.retain(|&it| it != value || !is_spent);
            value
        } else if code.function.signature.params.len() < MOST_PARAMS && !choices.chance(12) {
            self.values.push(code.param(ty));
            self.values[self.values.len() - 1]
        } else {
            code.constant(ty, boundary_bits(choices, ty, &[]))
        }
    }

    fn add(&mut self, values: &[Value]) {
        self.values.extend(values);
        self.unused.extend(values);
    }
}

struct Body<'a, 'bytes> {
    choices: &'a mut Choices<'bytes>,
    context: &'a FileContext<'a>,
    callees: &'a [Function],
    trees: TreeSource,
    code: Code,
    scope: Scope,
    /// The address of a slot that is filled on entry.
    region: Option<Value>,
    depth: usize,
}

pub(super) fn tree_source(
    choices: &mut Choices,
    features: Features,
    architecture: &str,
) -> TreeSource {
    match features.contains(Feature::Idioms) && choices.chance(15) {
        true => TreeSource::Idioms,
        false => TreeSource::draw(choices, architecture),
    }
}

/// A function that may call any of `callees`.
pub(super) fn function(
    choices: &mut Choices,
    context: &FileContext,
    name: &str,
    callees: &[Function],
) -> Function {
    let mut body = Body::new(choices, context, name, callees);
    body.begin();
    for _ in 0..body.choices.pick(&[1, 2, 4, 7]) {
        body.statement();
    }
    body.end()
}

/// A function that must never be called.
pub(super) fn endless_function(
    choices: &mut Choices,
    context: &FileContext,
    name: &str,
) -> Function {
    Body::new(choices, context, name, &[]).into_endless_function()
}

impl<'a, 'bytes> Body<'a, 'bytes> {
    fn new(
        choices: &'a mut Choices<'bytes>,
        context: &'a FileContext,
        name: &str,
        callees: &'a [Function],
    ) -> Self {
        let convention = choices.pick(&conventions(context.architecture));
        let convention = choices.pick(&[convention, convention, convention, CallConv::Tail]);
        Self {
            trees: tree_source(choices, context.features, context.architecture),
            choices,
            context,
            callees,
            code: Code::new(name, convention),
            scope: Scope::default(),
            region: None,
            depth: 0,
        }
    }

    fn has(&self, feature: Feature) -> bool {
        self.context.features.contains(feature)
    }

    fn some_types(&mut self, count: usize) -> Vec<Type> {
        let favourite = self.choices.pick(&self.context.types);
        let mut draw = |_| match self.choices.chance(50) {
            true => favourite,
            false => self.choices.pick(&self.context.types),
        };
        (0..count).map(&mut draw).collect()
    }

    fn operand(&mut self, ty: Type) -> Value {
        self.scope.operand(&mut self.code, self.choices, ty)
    }

    fn operands(&mut self, types: &[Type]) -> Vec<Value> {
        types.iter().map(|&ty| self.operand(ty)).collect()
    }

    fn block_args(&mut self, types: &[Type]) -> Vec<BlockArg> {
        types.iter().map(|&ty| self.operand(ty).into()).collect()
    }

    fn begin(&mut self) {
        let counts: &[_] = if self.has(Feature::ManyArguments) {
            &[0, 3, 9, 18]
        } else {
            &[0, 2]
        };
        let count = self.choices.pick(counts);
        for ty in self.some_types(count) {
            let param = self.code.param(ty);
            self.scope.add(&[param]);
        }
        if self.has(Feature::Memory) && self.choices.chance(50) {
            let slot = self.code.slot(REGION_BYTES as u32, 4);
            let region = self.code.cursor().ins().stack_addr(I64, slot, 0);
            for offset in (0..REGION_BYTES).step_by(8) {
                let word = self.operand(I64);
                self.code.store(ACCESS, word, region, offset);
            }
            self.region = Some(region);
        }
    }

    fn statement(&mut self) {
        let features = self.context.features;
        let nested = |feature, weight| {
            features.weight(feature, weight) * u32::from(self.depth < DEEPEST_NESTING)
        };
        let with_region = |weight| weight * u32::from(self.region.is_some());
        let statements = [
            (10, Self::compute as fn(&mut Self)),
            (
                features.weight(Feature::Calls, 8) * u32::from(!self.callees.is_empty()),
                |this| this.call_one_of(this.callees),
            ),
            (nested(Feature::Branches, 3), Self::branch),
            (nested(Feature::Switch, 2), Self::table),
            (nested(Feature::Loops, 2), Self::counted_loop),
            (
                features.weight(Feature::Branches, nested(Feature::UnexecutedCode, 2)),
                Self::unexecuted_branch,
            ),
            (with_region(9), Self::access),
            (with_region(features.weight(Feature::Calls, 1)), Self::copy),
            (
                features.weight(Feature::Floats, features.weight(Feature::Calls, 1)),
                Self::round,
            ),
        ];
        self.choices.weighted(&statements)(self);
    }

    fn compute(&mut self) {
        let favourite = self.choices.pick(&self.context.types);
        let tree = self
            .trees
            .next(self.choices, self.context.operation_set, Some(favourite));
        // A statement that traps on most arguments would waste the rest of the function.
        let Some(tree) = tree.filter(|it| !it.can_trap() || self.choices.chance(10)) else {
            return;
        };
        let scope = &mut self.scope;
        let results = self.code.tree(self.choices, &tree, |code, choices, ty| {
            scope.operand(code, choices, ty)
        });
        self.scope.add(&results);
    }

    fn arguments_for(&mut self, callee: &Function) -> Vec<Value> {
        let params = callee.signature.params.iter();
        params.map(|it| self.operand(it.value_type)).collect()
    }

    fn call_one_of(&mut self, callees: &[Function]) {
        let callee = &callees[self.choices.below(callees.len())];
        let args = self.arguments_for(callee);
        let is_indirect = self.has(Feature::IndirectCalls) && self.choices.chance(30);
        let opcode = if is_indirect {
            Opcode::CallIndirect
        } else {
            Opcode::Call
        };
        let results = self
            .code
            .call(opcode, callee, self.choices.chance(60), &args);
        self.scope.add(&results);
    }

    fn libcall(&mut self, routine: LibCall, args: &[Value], result: Type) -> Value {
        let mut signature = Signature::new(CallConv::SystemV);
        signature.params = args
            .iter()
            .map(|&it| AbiParam::new(self.code.ty(it)))
            .collect();
        signature.returns.push(AbiParam::new(result));
        let routine = self
            .code
            .import(ExternalName::LibCall(routine), signature, false);
        let call = self.code.cursor().ins().call(routine, args);
        self.code.function.dfg.first_result(call)
    }

    fn round(&mut self) {
        use LibCall::*;
        let routines = [
            (CeilF32, F32, 1),
            (FloorF64, F64, 1),
            (TruncF32, F32, 1),
            (NearestF64, F64, 1),
            (FmaF32, F32, 3),
            (FmaF64, F64, 3),
        ];
        let (routine, ty, count) = self.choices.pick(&routines);
        let args = self.operands(&vec![ty; count]);
        let result = self.libcall(routine, &args, ty);
        self.code.may_be_nan(&[result]);
        self.scope.add(&[result]);
    }

    fn copy(&mut self) {
        let Some(region) = self.region else { return };
        let [to, from, size] = [(); 3].map(|()| {
            let bits = self.choices.below(REGION_BYTES as usize / 2);
            self.code.constant(I64, bits as u128)
        });
        let [to, from] = [to, from].map(|offset| self.code.cursor().ins().iadd(region, offset));
        self.libcall(LibCall::Memmove, &[to, from, size], I64);
    }

    fn access(&mut self) {
        let Some(region) = self.region else { return };
        let ty = self.choices.pick(&self.context.types);
        let offset =
            self.choices
                .pick(&[0, 0, 0, 16, 16, 1, 4, 8, REGION_BYTES - ty.bytes() as i32]);
        let is_atomic =
            ty.is_int() && ty != I128 && self.has(Feature::Atomics) && self.choices.chance(25);
        let result = match self.choices.chance(50) {
            true if is_atomic => {
                let (op, value) = (self.choices.pick(AtomicRmwOp::all()), self.operand(ty));
                self.code
                    .cursor()
                    .ins()
                    .atomic_rmw(ty, ACCESS, op, region, value)
            }
            true => {
                let value = self.operand(ty);
                let value = self.code.with_known_bits(value);
                self.code.store(ACCESS, value, region, offset);
                return;
            }
            false if is_atomic => self.code.cursor().ins().atomic_load(ty, ACCESS, region),
            false => self.code.load(ty, ACCESS, region, offset),
        };
        self.scope.add(&[result]);
    }

    fn condition(&mut self, ty: Type) -> Value {
        let value = self.operand(ty);
        if self.choices.chance(30) {
            return value;
        }
        let mask = self.code.constant(ty, self.choices.pick(&[1, 3, 7]));
        self.code.cursor().ins().band(value, mask)
    }

    /// Runs `statement` in a scope of its own, and gives values of `types` to leave it with.
    fn nested(
        &mut self,
        params: &[Value],
        types: &[Type],
        statement: fn(&mut Self),
    ) -> Vec<BlockArg> {
        let outer = self.scope.clone();
        self.scope.add(params);
        self.depth += 1;
        statement(self);
        self.depth -= 1;
        let mut fresh = self.scope.values.split_off(outer.values.len());
        let mut latest =
            |this: &mut Self, ty| match fresh.iter().rposition(|&it| this.code.ty(it) == ty) {
                Some(index) => fresh.remove(index),
                None => this.operand(ty),
            };
        let values = types.iter().map(|&ty| latest(self, ty).into()).collect();
        self.scope = outer;
        values
    }

    /// Ends the block in a branch on `tested`, with some ways on that meet again.
    fn fork(&mut self, opcode: Opcode, tested: Value, ways: usize) {
        let count = self.choices.pick(&[1, 2, 3, 8]);
        let types = self.some_types(count);
        let (join, joined) = self.code.new_block(&types);
        let (mut edges, mut arms) = (Vec::new(), Vec::new());
        for _ in 0..ways {
            let args = self.block_args(&types);
            let arm = self.choices.chance(70).then(|| self.code.new_block(&types));
            edges.push((arm.as_ref().map_or(join, |&(block, _)| block), args));
            arms.extend(arm);
        }
        self.code.branch(opcode, tested, &edges);
        for (arm, params) in arms {
            self.code.switch_to(arm);
            if self.choices.chance(15) {
                self.code.function.layout.set_cold(arm);
            }
            let args = self.nested(&params, &types, Self::statement);
            self.code.cursor().ins().jump(join, &args);
        }
        self.code.switch_to(join);
        self.scope.add(&joined);
    }

    fn branch(&mut self) {
        let mut integers = self.context.types.clone();
        integers.retain(|ty| ty.is_int());
        let ty = self.choices.pick(&integers);
        let condition = self.condition(ty);
        if self.choices.chance(10) {
            let [(trap, _), (onward, _)] = [(); 2].map(|()| self.code.new_block(&[]));
            let (then, otherwise) = self.choices.pick(&[(trap, onward), (onward, trap)]);
            self.code
                .cursor()
                .ins()
                .brif(condition, then, &[], otherwise, &[]);
            self.code.switch_to(trap);
            self.code.cursor().ins().trap(TRAP);
            return self.code.switch_to(onward);
        }
        self.fork(Opcode::Brif, condition, 2);
    }

    fn table(&mut self) {
        let (index, ways) = (self.condition(I32), self.choices.range(1..=4));
        self.fork(Opcode::BrTable, index, ways);
    }

    fn counted_loop(&mut self) {
        let count = self.choices.pick(&[1, 2, 4, 8]);
        let types = self.some_types(count);
        let turns = self.code.constant(I32, self.choices.range(1..=4) as u128);
        let start = [vec![turns.into()], self.block_args(&types)].concat();
        let (top, params) = self.code.new_block(&[&[I32], &types[..]].concat());
        self.code.cursor().ins().jump(top, &start);
        self.code.switch_to(top);
        let carried = self.nested(&params[1..], &types, Self::statement);
        let one = self.code.constant(I32, 1);
        let left = self.code.cursor().ins().isub(params[0], one);
        let (exit, results) = self.code.new_block(&types);
        let again = [&[left.into()], &carried[..]].concat();
        self.code
            .cursor()
            .ins()
            .brif(left, top, &again, exit, &carried);
        self.code.switch_to(exit);
        self.scope.add(&results);
    }

    fn end(mut self) -> Function {
        use ArgumentExtension::*;
        let convention = self.code.function.signature.call_conv;
        let tails: Vec<_> = self
            .callees
            .iter()
            .filter(|it| it.signature.call_conv == CallConv::Tail)
            .collect();
        let may_tail_call =
            convention == CallConv::Tail && self.has(Feature::TailCalls) && !tails.is_empty();
        let mut function = if may_tail_call && self.choices.chance(60) {
            let callee = self.choices.pick(&tails);
            let args = self.arguments_for(callee);
            let opcode = self
                .choices
                .pick(&[Opcode::ReturnCall, Opcode::ReturnCallIndirect]);
            self.code
                .call(opcode, callee, self.choices.chance(60), &args);
            self.code.function
        } else {
            let results = self.results(convention);
            let mut function = self.code.finish(&results);
            extend(&mut function.signature.returns, || {
                self.choices.pick(&[None, Sext, Uext])
            });
            function
        };
        extend(&mut function.signature.params, || {
            self.choices.pick(&[None, Sext, Uext])
        });
        function
    }

    fn results(&mut self, convention: CallConv) -> Vec<Value> {
        let mut results = std::mem::take(&mut self.scope.unused);
        if let Some(region) = self.region {
            let mut word = |offset| self.code.load(I64, ACCESS, region, offset);
            results.extend([0, 8, 16].map(&mut word));
        }
        results.drain(..results.len().saturating_sub(MOST_RESULTS));
        self.choices.shuffle(&mut results);
        // It returns nothing, and only has to leave its caller's registers as they were.
        if convention == CallConv::PreserveAll {
            for value in results.drain(..) {
                super::uses::Use::Stored.of(&mut self.code, value);
            }
        }
        results
    }
}
