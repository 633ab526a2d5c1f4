//! The driver's code: `main`, and the review of results that are not plainly as expected.

use tribunal_ir::{Builtin, Callee, DataId, FuncId, Function, Switch, Symbol, Terminator};

use super::printer::Printer;
use super::table::{self, DIFFERS, END, EQUALS, PRINT};
use super::{MOST_FAILURES, TRAMPOLINE_PARAMS};
use crate::clif::print::EXPECTED;
use crate::lanes::emitter::Emitter;
use crate::lanes::int::Int;

/// A group of the table, with its header read.
#[derive(Clone, Copy)]
struct Group<'e> {
    args_size: Int<'e>,
    results_size: Int<'e>,
    records: Int<'e>,
    /// Also the end of the records.
    name: Int<'e>,
}

impl<'e> Group<'e> {
    fn at(address: Int<'e>) -> Self {
        let records = address + i128::from(table::RECORDS + 8);
        Self {
            args_size: address.load(64, table::ARGS_SIZE),
            results_size: address.load(64, table::RESULTS_SIZE),
            records,
            name: records + address.load(64, table::RECORDS),
        }
    }

    fn expected(self, record: Int<'e>) -> Int<'e> {
        record + 8 + self.args_size
    }

    /// Zero exactly if `results` are those that `record` mentions.
    fn difference(self, record: Int<'e>, results: Int<'e>) -> Int<'e> {
        let expected = self.expected(record);
        let step = |[at, bits]: [Int<'e>; 2]| {
            [
                at + 8,
                bits | (results + at).load(64, 0) ^ (expected + at).load(64, 0),
            ]
        };
        let start = [record.like(0); 2];
        (record.emitter).iterate(start, |[at, _]| at.ne(self.results_size), step)[1]
    }
}

/// With no `review`, it writes out each result for an evaluation.
pub(super) fn main(
    table: DataId,
    trampolines: &[FuncId],
    context_size: usize,
    review: Option<FuncId>,
) -> Function {
    let e = Emitter::of_words("main", 0, true);
    let allocate = |size| e.call_for_word(Callee::Builtin(Builtin::Alloc), &[size]);
    let (context, failures) = (allocate(e.word(context_size as i128 + 8)), e.slot(8));
    failures.store(e.word(0), 0);
    e.iterate(
        [e.address(Symbol::Data(table))],
        |[address]| address.load(64, table::TRAMPOLINE).ne(END),
        |[address]| {
            let group = Group::at(address);
            let trampoline = address.load(64, table::TRAMPOLINE);
            let callee = address.load(64, table::CALLEE);
            // A new buffer has zeros between its values. Two words before it make it a string.
            let string = allocate(group.results_size + 16);
            let results = string + 16;
            e.iterate(
                [group.records],
                |[record]| record.ne(group.name),
                |[record]| {
                    dispatch(
                        trampolines,
                        trampoline,
                        [callee, record + 8, results, context],
                    );
                    if let Some(review) = review {
                        let kind = record.load(64, 0);
                        e.when(group.difference(record, results) | kind ^ EQUALS, || {
                            let args = [address, record, results];
                            let failed = e.call_for_word(Callee::Function(review), &args);
                            failures.store(failures.load(64, 0) + failed, 0);
                        });
                    } else {
                        string.store(group.results_size + 8, 0);
                        string.store(context.load(64, 0), 8);
                        context.store(e.word(0), 0);
                        e.print(string);
                    }
                    [group.expected(record) + group.results_size]
                },
            );
            [group.name + 8 + group.name.load(64, 0)]
        },
    );
    e.ret(Some(failures.load(64, 0).smin(i128::from(MOST_FAILURES))));
    e.finish()
}

/// The calls are direct, since only those reach a CLIF function by System V's convention.
fn dispatch(trampolines: &[FuncId], index: Int, args: [Int; TRAMPOLINE_PARAMS]) {
    let e = index.emitter;
    let arms: Vec<_> = trampolines
        .iter()
        .map(|_| e.builder().new_block())
        .collect();
    let exit = e.builder().new_block();
    e.builder().terminate(Terminator::Switch(Box::new(Switch {
        value: index.value(),
        keys: (0..arms.len() as i64).collect(),
        edges: arms.iter().chain([&exit]).map(|&arm| arm.into()).collect(),
    })));
    for (arm, &trampoline) in arms.into_iter().zip(trampolines) {
        e.builder().switch_to(arm);
        e.call(Callee::Function(trampoline), &args, None);
        e.builder().jump(exit);
    }
    e.builder().switch_to(exit);
}

/// `review(group, record, results)` prints what is to be said, and gives 1 if a check has failed.
pub(super) fn review(printer: &mut Printer) -> FuncId {
    let walk = Callee::Function(printer.walker());
    let e = Emitter::of_words("review", 3, true);
    let [address, record, results] = e.params();
    let (group, kind) = (Group::at(address), record.load(64, 0));
    let apply = |format, buffer| e.call(walk, &[address.load(64, format), buffer], None);

    apply(table::NANS_FORMAT, results);
    let passing_kind = (group.difference(record, results)).select(e.word(DIFFERS), EQUALS);
    e.when(kind.eq(passing_kind), || e.ret(Some(e.word(0))));
    e.print(group.name);
    apply(table::ARGS_FORMAT, record + 8);
    apply(table::RESULTS_FORMAT, results);
    let has_failed = kind.ne(PRINT);
    e.when(has_failed, || {
        let [equal, other] = EXPECTED.map(|text| printer.text(&e, text));
        e.print(kind.eq(EQUALS).select(equal, other));
        apply(table::RESULTS_FORMAT, group.expected(record));
    });
    e.print(printer.text(&e, "\n"));
    e.ret(Some(has_failed.zext(64)));
    printer.define(e)
}
