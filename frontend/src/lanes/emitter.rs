//! Builds one IR function out of [`Int`]s, with loops and conditions as closures.

use std::cell::{RefCell, RefMut};

use tribunal_ir::{
    Block, Builder, Builtin, Callee, Edge, Function, Signature, Symbol, Type, Value, Values,
};

use super::int::Int;

/// The builder is in a cell so that each [`Int`] can refer to it, and a meaning can be a formula.
pub(crate) struct Emitter(RefCell<Builder>);

/// The IR's types for an integer of `width` bits: one, or the words of a wider one.
pub(crate) fn parts(width: u32) -> &'static [Type] {
    match width {
        8 => &[Type::I8],
        16 => &[Type::I16],
        32 => &[Type::I32],
        64 => &[Type::I64],
        128 => &[Type::I64; 2],
        _ => &[Type::I64; 4],
    }
}

pub(crate) fn flatten(ints: &[Int]) -> Values {
    ints.iter().flat_map(|int| int.parts()).collect()
}

impl Emitter {
    pub(crate) fn new(name: impl Into<String>, signature: Signature) -> Self {
        Self(RefCell::new(Builder::new(name, signature)))
    }

    /// A function of `count` words, which gives a word or nothing.
    pub(crate) fn of_words(name: impl Into<String>, count: usize, has_result: bool) -> Self {
        let (params, result) = (vec![Type::I64; count], has_result.then_some(Type::I64));
        Self::new(name, Signature { params, result })
    }

    pub(crate) fn builder(&self) -> RefMut<'_, Builder> {
        self.0.borrow_mut()
    }

    pub(crate) fn finish(self) -> Function {
        self.0.into_inner().finish()
    }

    pub(crate) fn int(&self, value: Value) -> Int<'_> {
        let width = self.builder().ty(value).bits();
        Int::new(self, width, [value; 4])
    }

    /// An integer of `width` bits, with each part from `part`, the low one first.
    pub(crate) fn assemble(&self, width: u32, mut part: impl FnMut(Type) -> Value) -> Int<'_> {
        let mut words = [part(parts(width)[0]); 4];
        words[1..parts(width).len()].fill_with(|| part(Type::I64));
        Int::new(self, width, words)
    }

    pub(crate) fn constant(&self, width: u32, bits: i128) -> Int<'_> {
        let mut shift = -64_i32;
        self.assemble(width, |ty| {
            shift += 64;
            self.builder().constant(ty, (bits >> shift.min(127)) as i64)
        })
    }

    pub(crate) fn word(&self, bits: i128) -> Int<'_> {
        self.constant(64, bits)
    }

    pub(crate) fn params<const N: usize>(&self) -> [Int<'_>; N] {
        std::array::from_fn(|index| {
            let param = self.builder().param(index);
            self.int(param)
        })
    }

    pub(crate) fn block_param(&self, block: Block, width: u32) -> Int<'_> {
        self.assemble(width, |ty| self.builder().add_param(block, ty))
    }

    pub(crate) fn address(&self, symbol: Symbol) -> Int<'_> {
        let address = self.builder().address(symbol);
        self.int(address)
    }

    /// The address of a new stack slot.
    pub(crate) fn slot(&self, size: u32) -> Int<'_> {
        let slot = self.builder().new_slot(size);
        let address = self.builder().slot_address(slot);
        self.int(address)
    }

    pub(crate) fn call(&self, callee: Callee, args: &[Int], ty: Option<Type>) -> Option<Int<'_>> {
        let result = self.builder().call(callee, &flatten(args), ty);
        result.map(|value| self.int(value))
    }

    pub(crate) fn call_for_word(&self, callee: Callee, args: &[Int]) -> Int<'_> {
        (self.call(callee, args, Some(Type::I64))).expect("the call was given a result type")
    }

    pub(crate) fn print(&self, string: Int) {
        self.call(Callee::Builtin(Builtin::PrintStr), &[string], None);
    }

    pub(crate) fn ret(&self, value: Option<Int>) {
        self.builder().ret(value.map(Int::value));
    }

    /// `if condition != 0 { then() }`. It may leave the function.
    pub(crate) fn when(&self, condition: Int, then: impl FnOnce()) {
        let (body, exit) = self.fork(condition);
        self.builder().switch_to(body);
        then();
        self.builder().jump(exit);
        self.builder().switch_to(exit);
    }

    /// `while condition(state) != 0 { state = step(state) }`
    pub(crate) fn iterate<'e, const N: usize>(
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
