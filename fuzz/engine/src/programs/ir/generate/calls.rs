//! Functions and the calls between them. A function is written when it is first called, and calls
//! only itself, with a depth that runs out, or functions that are finished.

use std::mem;

use tribunal_ir::{BinaryOp, Callee, DataItem, FuncId, Function, Signature, Symbol, Type, Value};

use super::memory::{Region, RegionKind};
use super::scope::Mark;
use super::{Frame, Generator};
use crate::programs::features::Feature;

const DEEPEST_CALLS: usize = 4;

/// The most work that one call of a finished function may add to a program.
const MOST_WORK: u64 = 60_000;

/// What a function expects of an argument.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Param {
    Any(Type),
    /// The address of a mixed region.
    Pointer,
    /// How many more times the function calls itself.
    Depth,
    /// The caller's checksum, which a tail call would otherwise lose.
    Checksum,
}

#[derive(Clone, Default)]
pub(super) struct Interface {
    params: Vec<Param>,
    result: Option<Type>,
    depth: u64,
}

impl Interface {
    pub(super) fn of_main() -> Self {
        Self {
            result: Some(Type::I64),
            ..Self::default()
        }
    }

    fn position(&self, param: Param) -> Option<usize> {
        self.params.iter().position(|&other| other == param)
    }

    pub(super) fn signature(&self) -> Signature {
        let ty = |param: &Param| match *param {
            Param::Any(ty) => ty,
            _ => Type::I64,
        };
        Signature {
            params: self.params.iter().map(ty).collect(),
            result: self.result,
        }
    }
}

/// A function that can be called again.
#[derive(Clone)]
pub(super) struct Finished {
    id: FuncId,
    interface: Interface,
    /// About how many instructions one call runs.
    work: u64,
}

impl Generator<'_, '_> {
    pub(super) fn call(&mut self) {
        let affordable = |it: &&Finished| it.work * self.trips <= MOST_WORK;
        let known: Vec<_> = self
            .finished
            .iter()
            .rev()
            .take(8)
            .filter(affordable)
            .cloned()
            .collect();
        let function = if !known.is_empty() && self.choices.chance(35) {
            let function = known[self.choices.below(known.len())].clone();
            self.work += function.work * self.trips;
            function
        } else if self.call_depth < DEEPEST_CALLS {
            self.any_function()
        } else {
            return;
        };
        let args = self.arguments(&function.interface);
        let callee = self.callee(function.id);
        if let Some(result) = self.code().call(callee, &args, function.interface.result) {
            self.keep(result);
        }
        if let Some(index) = function.interface.position(Param::Pointer) {
            let checksum = self.code().load(Type::I64, args[index], 0);
            self.observe(checksum);
        }
    }

    pub(super) fn any_function(&mut self) -> Finished {
        let result = self.any_type();
        let result = (!self.sometimes(Feature::Memory, 15)).then_some(result);
        let interface = self.interface(result, &[]);
        self.function(interface)
    }

    /// An interface with the `required` parameters among others.
    fn interface(&mut self, result: Option<Type>, required: &[Param]) -> Interface {
        let count = match self.sometimes(Feature::ManyArguments, 60) {
            true => self.choices.range(6..=20),
            false => self.choices.range(0..=3),
        };
        let favourite = self.any_type();
        let loyalty = self.choices.pick(&[0, 50, 90]);
        let mut params = required.to_vec();
        params.extend((0..count).map(|_| match self.choices.chance(loyalty) {
            true => Param::Any(favourite),
            false => Param::Any(self.any_type()),
        }));
        // A tail call frees the slots that a pointer would point to.
        if required.is_empty() && (result.is_none() || self.sometimes(Feature::Memory, 30)) {
            params.extend(vec![Param::Pointer; self.choices.range(1..=2)]);
        }
        let mut depth = 0;
        if self.sometimes(Feature::Recursion, 35)
            || self.allows(Feature::Recursion) && self.is_reckless()
        {
            depth = self.repetitions(5) - 1;
            params.push(Param::Depth);
            if required.is_empty() {
                params.push(Param::Checksum);
            }
        }
        self.choices.shuffle(&mut params);
        Interface {
            params,
            result,
            depth,
        }
    }

    fn arguments(&mut self, interface: &Interface) -> Vec<Value> {
        self.spend(interface.params.len());
        let many = interface.params.len() > 5;
        let argument = |&param| match param {
            Param::Any(ty) if many && self.choices.chance(50) => self.distinctive_value(ty),
            Param::Any(ty) if self.choices.chance(20) => self.boundary_constant(ty),
            Param::Any(ty) => self.operand(ty),
            Param::Pointer => self.mixed_region().base,
            Param::Depth => self.hidden(Type::I64, interface.depth as i64),
            Param::Checksum => self.checksum(),
        };
        interface.params.iter().map(argument).collect()
    }

    fn callee(&mut self, id: FuncId) -> Callee {
        if !self.sometimes(Feature::IndirectCalls, 45) {
            return Callee::Function(id);
        }
        let function = Symbol::Function(id);
        if !self.allows(Feature::Memory) || self.choices.chance(40) {
            return Callee::Indirect(self.code().address(function));
        }
        let data = super::add_data(
            &mut self.module,
            "target",
            vec![DataItem::Address(function)],
        );
        let table = self.code().address(Symbol::Data(data));
        Callee::Indirect(self.code().load(Type::I64, table, 0))
    }

    fn function(&mut self, interface: Interface) -> Finished {
        let name = format!("f{}", self.module.functions.len());
        let placeholder = Function::new(&name, Signature::default());
        let id = self.module.functions.push(placeholder);
        let frame = Frame::new(name, interface.clone(), self.mixer);
        let caller = mem::replace(&mut self.frame, frame);
        let (trips, work) = (self.trips, self.work);
        self.trips *= interface.depth + 1;
        self.call_depth += 1;
        self.body(id);
        self.call_depth -= 1;
        self.trips = trips;
        self.module.functions[id] = mem::replace(&mut self.frame, caller).code.finish();
        let finished = Finished {
            id,
            interface,
            work: (self.work - work) / trips,
        };
        self.finished.push(finished.clone());
        finished
    }

    fn body(&mut self, id: FuncId) {
        let params = self.frame.interface.params.clone();
        let mut plain = Vec::new();
        for (index, &param) in params.iter().enumerate() {
            let base = self.code().param(index);
            let kind = RegionKind::Mixed;
            match param {
                Param::Pointer => self.frame.scope.regions.push(Region { base, kind }),
                _ => plain.push(base),
            }
        }
        self.frame.scope.values.extend(&plain);
        let (early, late) = plain.split_at(self.choices.pick(&[plain.len(), 0, plain.len() / 2]));
        self.observe_together(early);
        let lines = self.choices.pick(&[1, 15, 40]);
        self.statements(lines);
        self.observe_together(late);
        if let Some(index) = self.frame.interface.position(Param::Depth) {
            let depth = self.code().param(index);
            self.recurse(id, depth);
        }
        self.spend(8);
        match self.call_depth < DEEPEST_CALLS && self.sometimes(Feature::TailCalls, 45) {
            true => self.tail_call_new_function(),
            false => self.return_checksum(),
        }
    }

    /// Ends the function in a tail call of a new one, which answers in its place.
    fn tail_call_new_function(&mut self) {
        let own = self.frame.interface.clone();
        let required: &[_] = match own.result {
            Some(_) => &[Param::Checksum],
            None => &[Param::Checksum, Param::Pointer],
        };
        let interface = self.interface(own.result, required);
        let next = self.function(interface);
        self.observe_since(Mark::default());
        let mut args = self.arguments(&next.interface);
        // Unlike a pointer to one of its slots, the one that the function was given outlives it.
        let pointers = [&own, &next.interface].map(|it| it.position(Param::Pointer));
        if let [Some(given), Some(passed)] = pointers {
            args[passed] = self.code().param(given);
        }
        let callee = self.callee(next.id);
        self.code().tail_call(callee, &args);
    }

    /// Calls the function itself unless `depth` is zero, with its parameters changing places.
    fn recurse(&mut self, id: FuncId, depth: Value) {
        let interface = self.frame.interface.clone();
        let [again, done] = self.new_blocks();
        let goes_on = if self.is_reckless() {
            self.constant(Type::I64, 1)
        } else {
            depth
        };
        self.code().branch(goes_on, again, done);
        let step = self.step_taken(1);
        self.code().switch_to(again);
        let is_tail = self.sometimes(Feature::TailCalls, 60);
        let is_last = is_tail || self.choices.chance(50);
        if is_last {
            self.observe_since(Mark::default());
        }
        let params = &interface.params;
        let mut args: Vec<_> = (0..params.len()).map(|it| self.code().param(it)).collect();
        for (index, &param) in params.iter().enumerate() {
            let other = self.choices.below(params.len());
            match param {
                Param::Depth => args[index] = self.with_constant(BinaryOp::Sub, depth, step),
                Param::Checksum => args[index] = self.checksum(),
                _ if params[other] == param => args.swap(index, other),
                _ => {}
            }
        }
        let callee = self.callee(id);
        if is_tail {
            self.code().tail_call(callee, &args);
        } else if is_last {
            let result = self.code().call(callee, &args, interface.result);
            let result = result.map(|it| self.adjust_result(it, depth));
            self.code().ret(result);
        } else {
            if let Some(result) = self.code().call(callee, &args, interface.result) {
                self.observe(result);
            }
            self.code().jump(done);
        }
        self.code().switch_to(done);
    }

    /// The `result` of a call after a few steps that lose next to nothing of it. An optimiser can
    /// gather most of them on the way into a recursion.
    fn adjust_result(&mut self, mut result: Value, depth: Value) -> Value {
        use BinaryOp::*;
        let ty = self.ty(result);
        let steps = self.choices.below(if ty.is_int() { 4 } else { 1 });
        for _ in 0..steps {
            let (op, feature) = self.choices.pick(&[
                (Add, None),
                (Sub, None),
                (Mul, Some(Feature::Multiplication)),
                (Shl, Some(Feature::Shifts)),
                (Xor, Some(Feature::Bitwise)),
            ]);
            let op = if feature.is_none_or(|it| self.allows(it)) {
                op
            } else {
                Sub
            };
            let odd = self.boundary(ty) | 1;
            let mut operands = match op {
                Shl => [result, self.constant(ty, 1)],
                Mul => [result, self.constant(ty, odd)],
                Add if self.choices.chance(20) => [result, self.code().binary(Add, result, result)],
                _ => [result, self.coerce(depth, ty)],
            };
            operands.rotate_left((op != Shl && self.choices.chance(50)).into());
            result = self.code().binary(op, operands[0], operands[1]);
        }
        result
    }

    /// Returns, with all that the function has computed in its result or behind its pointer.
    pub(super) fn return_checksum(&mut self) {
        self.observe_since(Mark::default());
        let pointer = self.frame.interface.position(Param::Pointer);
        let result = match (self.frame.interface.result, pointer) {
            (result, Some(index)) => {
                let (checksum, pointer) = (self.checksum(), self.code().param(index));
                self.code().store(checksum, pointer, 0);
                let scope = &self.frame.scope;
                let mut values = scope.values.iter().copied();
                let known = values.rfind(|&value| Some(self.ty(value)) == result);
                known.or_else(|| result.map(|ty| self.boundary_constant(ty)))
            }
            (result, None) => result.map(|ty| self.checksum_as(ty)),
        };
        self.code().ret(result);
    }

    fn checksum_as(&mut self, ty: Type) -> Value {
        // The integer that a float holds exactly, and the part of a result that an exit code shows.
        let carrier = match ty {
            Type::F32 if self.allows(Feature::NarrowIntegers) => Type::I16,
            Type::F32 | Type::F64 => Type::I32,
            _ => ty,
        };
        let folded = self.folded_checksum(if self.frame.is_main {
            Type::I8
        } else {
            carrier
        });
        let narrow = self.coerce(folded, carrier);
        self.coerce(narrow, ty)
    }
}
