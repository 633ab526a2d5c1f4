//! Builds one IR function out of [`Int`]s, with loops and conditions as closures.

use std::cell::{RefCell, RefMut};

use tribunal_ir::{
    Block, Builder, Builtin, Callee, Edge, Function, Signature, Symbol, Type, Value, Values,
};

use super::int::Int;

/// The builder is in a cell so that each [`Int`] can refer to it, and a meaning can be a formula.
pub(super) struct Emitter(RefCell<Builder>);

/// The IR's types for an integer of `width` bits: one, or the two halves of an `i128`.
pub(super) fn parts(width: u32) -> &'static [Type] {
    match width {
        8 => &[Type::I8],
        16 => &[Type::I16],
        32 => &[Type::I32],
        64 => &[Type::I64],
        _ => &[Type::I64, Type::I64],
    }
}

pub(super) fn flatten(ints: &[Int]) -> Values {
    ints.iter().flat_map(|int| int.parts()).collect()
}

impl Emitter {
    pub(super) fn new(name: impl Into<String>, signature: Signature) -> Self {
        Self(RefCell::new(Builder::new(name, signature)))
    }

    /// A function of `count` words, which gives a word or nothing.
    pub(super) fn of_words(name: impl Into<String>, count: usize, has_result: bool) -> Self {
        let (params, result) = (vec![Type::I64; count], has_result.then_some(Type::I64));
        Self::new(name, Signature { params, result })
    }

    pub(super) fn builder(&self) -> RefMut<'_, Builder> {
        self.0.borrow_mut()
    }

    pub(super) fn finish(self) -> Function {
        self.0.into_inner().finish()
    }

    pub(super) fn int(&self, value: Value) -> Int<'_> {
        let width = self.builder().ty(value).bits();
        Int::new(self, width, value, None)
    }

    /// An integer of `width` bits, with each part from `part`, the low one first.
    pub(super) fn assemble(&self, width: u32, mut part: impl FnMut(Type) -> Value) -> Int<'_> {
        let low = part(parts(width)[0]);
        Int::new(self, width, low, parts(width).get(1).map(|&ty| part(ty)))
    }

    pub(super) fn constant(&self, width: u32, bits: i128) -> Int<'_> {
        let mut shift = -64;
        self.assemble(width, |ty| {
            shift += 64;
            self.builder().constant(ty, (bits >> shift) as i64)
        })
    }

    pub(super) fn word(&self, bits: i128) -> Int<'_> {
        self.constant(64, bits)
    }

    pub(super) fn params<const N: usize>(&self) -> [Int<'_>; N] {
        std::array::from_fn(|index| {
            let param = self.builder().param(index);
            self.int(param)
        })
    }

    pub(super) fn block_param(&self, block: Block, width: u32) -> Int<'_> {
        self.assemble(width, |ty| self.builder().add_param(block, ty))
    }

    pub(super) fn address(&self, symbol: Symbol) -> Int<'_> {
        let address = self.builder().address(symbol);
        self.int(address)
    }

    /// The address of a new stack slot.
    pub(super) fn slot(&self, size: u32) -> Int<'_> {
        let slot = self.builder().new_slot(size);
        let address = self.builder().slot_address(slot);
        self.int(address)
    }

    pub(super) fn call(&self, callee: Callee, args: &[Int], ty: Option<Type>) -> Option<Int<'_>> {
        let result = self.builder().call(callee, &flatten(args), ty);
        result.map(|value| self.int(value))
    }

    pub(super) fn call_for_word(&self, callee: Callee, args: &[Int]) -> Int<'_> {
        (self.call(callee, args, Some(Type::I64))).expect("the call was given a result type")
    }

    pub(super) fn print(&self, string: Int) {
        self.call(Callee::Builtin(Builtin::PrintStr), &[string], None);
    }

    pub(super) fn ret(&self, value: Option<Int>) {
        self.builder().ret(value.map(Int::value));
    }

    /// `if condition != 0 { then() }`. It may leave the function.
    pub(super) fn when(&self, condition: Int, then: impl FnOnce()) {
        let (body, exit) = self.fork(condition);
        self.builder().switch_to(body);
        then();
        self.builder().jump(exit);
        self.builder().switch_to(exit);
    }

    /// `while condition(state) != 0 { state = step(state) }`
    pub(super) fn iterate<'e, const N: usize>(
        &'e self,
        start: [Int<'e>; N],
        condition: impl FnOnce([Int<'e>; N]) -> Int<'e>,
        step: impl FnOnce([Int<'e>; N]) -> [Int<'e>; N],
    ) -> [Int<'e>; N] {
        let head = self.builder().new_block();
        let state = start.map(|int| self.block_param(head, int.width()));
        self.builder().jump(Edge::new(head, &flatten(&start)));
        self.builder().switch_to(head);
        let (body, exit) = self.fork(condition(state));
        self.builder().switch_to(body);
        let next = flatten(&step(state));
        self.builder().jump(Edge::new(head, &next));
        self.builder().switch_to(exit);
        state
    }

    fn fork(&self, condition: Int) -> (Block, Block) {
        let (condition, mut builder) = (condition.truth(), self.builder());
        let (then, otherwise) = (builder.new_block(), builder.new_block());
        builder.branch(condition, then, otherwise);
        (then, otherwise)
    }
}
