//! What a program promises about its accesses. To break a promise is to make a bad access, so the
//! reference stops there, and no compiler is held to what follows.
//!
//! The only memory that a test file has is its stack slots. So each call puts a *record* of each of
//! its slots on a list, in which an access finds its own from any function. Where promises depend on
//! earlier accesses, each byte of a slot also has a *history*. Time is the count of calls so far, and
//! a call is known by the time at which it began. A file gets only the checks that it needs.

use cranelift_codegen::ir::{Function, InstructionData, MemFlagsData, Opcode};
use tribunal_ir::{Builtin, Callee, Data, DataItem, Module, Symbol};

use super::function::{Helper, Shared};
use super::{abi, instructions};
use crate::clif::driver::Purpose;
use crate::lanes::emitter::Emitter;
use crate::lanes::int::Int;

// The words of a record.
const NEXT: i32 = 0;
const START: i32 = 8;
const SIZE: i32 = 16;
const ALIGNMENT: i32 = 24;
const HISTORIES: i32 = 32;
const CALL: i32 = 40;
pub(super) const RECORD_BYTES: u32 = 48;

// The fields of a history, each of 32 bits.
const WRITTEN_AT: i32 = 0;
/// The outermost call that has loaded the byte as `readonly`.
const FROZEN_BY: i32 = 4;
/// The last call to access the byte, and the alias region that it named.
const ACCESSED_BY: i32 = 8;
const REGION: i32 = 12;
const HISTORY_BYTES: i128 = 16;

/// How much a file has to keep for its promises to be checked.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Bookkeeping {
    Nothing,
    Records,
    Histories,
}

impl Bookkeeping {
    pub(super) fn for_function(function: &Function) -> Self {
        let needs = instructions(function).map(|data| match flags(function, data) {
            _ if data.opcode() == Opcode::Bitcast => Self::Nothing,
            Some(it) if it.readonly() || it.alias_region().is_some() => Self::Histories,
            Some(it) if it.aligned() || it.can_move() || is_atomic(data) => Self::Records,
            _ => Self::Nothing,
        });
        needs.max().unwrap_or(Self::Nothing)
    }
}

pub(super) fn flags(function: &Function, data: &InstructionData) -> Option<MemFlagsData> {
    match *data {
        InstructionData::AtomicRmw { flags, .. } | InstructionData::AtomicCas { flags, .. } => {
            Some(function.dfg.mem_flags[flags])
        }
        _ => data.memflags_data(&function.dfg),
    }
}

/// Of the accesses, only the atomic ones have no offset.
pub(super) fn is_atomic(access: &InstructionData) -> bool {
    access.load_store_offset().is_none()
}

#[derive(Clone, Copy)]
pub(super) struct Slot<'e> {
    pub(super) start: Int<'e>,
    pub(super) size: u32,
    pub(super) alignment: u32,
}

/// The accesses of one call.
#[derive(Clone, Copy)]
pub(super) struct Accesses<'e> {
    context: Int<'e>,
    /// The list of records, with this call's own first.
    pub(super) records: Int<'e>,
}

impl<'e> Accesses<'e> {
    /// Begins a call that has `slots`, and whose callers have `records`.
    pub(super) fn begin(
        bookkeeping: Bookkeeping,
        context: Int<'e>,
        mut records: Int<'e>,
        slots: &[Slot<'e>],
    ) -> Self {
        let e = context.emitter;
        let call = (bookkeeping == Bookkeeping::Histories).then(|| {
            let time = context.load(64, abi::TIME) + 1;
            context.store(time, abi::TIME);
            time
        });
        // The list also says which calls are under way, so one without slots has an empty record.
        let empty = call.filter(|_| slots.is_empty()).map(|_| Slot {
            start: context,
            size: 0,
            alignment: 1,
        });
        for slot in slots.iter().chain(&empty) {
            let record = e.slot(RECORD_BYTES);
            record.store(records, NEXT);
            record.store(slot.start, START);
            record.store(e.word(slot.size.into()), SIZE);
            record.store(e.word(slot.alignment.into()), ALIGNMENT);
            if let Some(call) = call {
                let size = e.word(HISTORY_BYTES * i128::from(slot.size));
                let histories = e.call_for_word(Callee::Builtin(Builtin::Alloc), &[size]);
                record.store(histories, HISTORIES);
                record.store(call, CALL);
            }
            records = record;
        }
        Self { context, records }
    }

    /// The record of the slot that holds `bytes` at `address`.
    pub(super) fn find(self, shared: &mut Shared, address: Int<'e>, bytes: Int<'e>) -> Int<'e> {
        let find = Callee::Function(shared.helper(Helper::FindSlot));
        (address.emitter).call_for_word(find, &[self.records, address, bytes])
    }

    pub(super) fn check_alignment(self, shared: &mut Shared, address: Int<'e>, bytes: u32) {
        let bytes = address.like(bytes.into());
        let record = self.find(shared, address, bytes);
        let offset = address - record.load(64, START);
        let is_misaligned = ((offset | record.load(64, ALIGNMENT)) & (bytes - 1)).ne(0);
        let broken = "an `aligned` or atomic access is at an address that may not be aligned";
        stop_if(shared, is_misaligned, broken);
    }

    /// Checks an access against the histories of its bytes, and adds it to them.
    pub(super) fn note(
        self,
        shared: &mut Shared,
        (address, bytes): (Int<'e>, Int<'e>),
        flags: MemFlagsData,
        is_write: bool,
    ) {
        if shared.bookkeeping == Bookkeeping::Histories {
            let e = address.emitter;
            let region = flags.alias_region().map_or(0, |it| it.as_u32() + 1);
            let [region, is_readonly, is_write] =
                [region, flags.readonly().into(), is_write.into()].map(|it| e.word(it.into()));
            let Self { context, records } = self;
            let args = [
                context,
                records,
                address,
                bytes,
                region,
                is_readonly,
                is_write,
            ];
            let note = Callee::Function(shared.helper(Helper::NoteAccess));
            e.call(note, &args, None);
        }
    }
}

/// The body of [`Accesses::find`].
pub(super) fn define_find(name: String, shared: &mut Shared) -> tribunal_ir::Function {
    let e = Emitter::of_words(name, 3, true);
    let [records, address, bytes] = e.params();
    e.iterate(
        [records],
        |[record]| record,
        |[record]| {
            let (offset, size) = (address - record.load(64, START), record.load(64, SIZE));
            let is_inside = offset.ult(size) & (size - offset).ult(bytes).eq(0);
            e.when(is_inside, || e.ret(Some(record)));
            [record.load(64, NEXT)]
        },
    );
    let broken = "an access is outside every stack slot, or `can_move` lets it be";
    stop_if(shared, e.word(1), broken);
    e.ret(Some(records));
    e.finish()
}

/// The body of [`Accesses::note`].
pub(super) fn define_note(name: String, shared: &mut Shared) -> tribunal_ir::Function {
    let e = Emitter::of_words(name, 7, false);
    let [
        context,
        records,
        address,
        bytes,
        region,
        is_readonly,
        is_write,
    ] = e.params();
    let record = Accesses { context, records }.find(shared, address, bytes);
    let first = record.load(64, HISTORIES) + (address - record.load(64, START)) * HISTORY_BYTES;
    let (call, now) = (records.load(64, CALL), context.load(64, abi::TIME));
    let end = first + bytes * HISTORY_BYTES;
    e.iterate(
        [first],
        |[history]| history.ne(end),
        |[history]| {
            let get = |field| history.load(32, field).zext(64);
            let written_at = is_write.select(now, get(WRITTEN_AT));
            let is_frozen = is_under_way(records, get(FROZEN_BY));
            let is_changed =
                is_write & is_frozen | is_readonly.select(written_at, 0).sge(call).zext(64);
            let broken = "memory changes during a call that loads it as `readonly`";
            stop_if(shared, is_changed, broken);
            let is_aliased = get(ACCESSED_BY).eq(call) & get(REGION).ne(region);
            let broken = "one call accesses the same memory in two alias regions";
            stop_if(shared, is_aliased, broken);

            // A store without a region is a fence, so it may fill memory for any region.
            let is_fence = is_write.ne(0) & region.eq(0);
            let fields = [
                (WRITTEN_AT, written_at),
                (
                    FROZEN_BY,
                    is_frozen.select(get(FROZEN_BY), is_readonly * call),
                ),
                (ACCESSED_BY, is_fence.select(get(ACCESSED_BY), call)),
                (REGION, region),
            ];
            for (field, value) in fields {
                history.store(value.zext(32), field);
            }
            [history + HISTORY_BYTES]
        },
    );
    e.ret(None);
    e.finish()
}

/// A word, 1 or 0. No call began at time 0.
fn is_under_way<'e>(records: Int<'e>, call: Int<'e>) -> Int<'e> {
    let [_, is_found] = call.emitter.iterate(
        [call.select(records, 0), call.like(0)],
        |[record, is_found]| is_found.select(record.like(0), record),
        |[record, _]| {
            [
                record.load(64, NEXT),
                record.load(64, CALL).eq(call).zext(64),
            ]
        },
    );
    is_found
}

/// Says what is `broken` and makes a bad access, if `condition` is not zero.
pub(super) fn stop_if(shared: &mut Shared, condition: Int, broken: &'static str) {
    let (e, stop) = (condition.emitter, shared.helper(Helper::Stop(broken)));
    e.when(condition, || _ = e.call(Callee::Function(stop), &[], None));
}

pub(super) fn define_stop(
    name: String,
    broken: &str,
    purpose: Purpose,
    module: &mut Module,
) -> tribunal_ir::Function {
    let e = Emitter::of_words(&name, 0, false);
    if purpose == Purpose::Check {
        let text = module.data.push(Data {
            name: format!("{name}.text"),
            items: vec![DataItem::Str(format!("undefined: {broken}\n").into())],
        });
        e.print(e.address(Symbol::Data(text)));
    }
    e.word(0).store(e.word(0), 0);
    e.ret(None);
    e.finish()
}
