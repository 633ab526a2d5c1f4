//! Numbers the points of a function, and finds the intervals in which each value is live.
//!
//! An instruction reads at one position and writes at the next. One that destroys registers has a
//! position in between, which only the values that outlast it cover.

use std::ops::Range;

use cranelift_entity::PrimaryMap;
use tribunal_ir::{Block, Call, Function, Inst, Terminator, Value};

use super::abi::{Arguments, Passed, result_register};
use super::layout::Layout;
use super::operand::{RCX, Reg, RegSet};
use super::select::{Selection, temporaries};

/// A value that is live beyond this many blocks from its definition gets one interval without holes,
/// which keeps the analysis linear in a huge function.
const WINDOW: u32 = u64::BITS;

pub(super) type Position = u32;

/// From `start` up to but not including `end`.
#[derive(Clone, Copy, Default)]
pub(super) struct Interval {
    pub(super) start: Position,
    pub(super) end: Position,
}

/// What allocation needs to know of a value.
#[derive(Clone, Default)]
pub(super) struct LiveRange {
    /// A part of [`Liveness::intervals`], in order. It is empty if the value needs no location.
    pub(super) intervals: Range<u32>,
    /// How often it is read or written: the cost of keeping it in memory.
    pub(super) weight: f32,
    /// The register that a call or a return wants it in.
    pub(super) hint: Option<Reg>,
    pub(super) is_float: bool,
}

pub(super) struct CallSite {
    pub(super) value: Value,
    /// Covered by exactly the values that must survive the call.
    pub(super) position: Position,
    /// The summed frequency of the calls before this one.
    pub(super) earlier_frequency: f64,
}

#[derive(Default)]
pub(super) struct Liveness {
    pub(super) ranges: PrimaryMap<Value, LiveRange>,
    pub(super) intervals: Vec<Interval>,
    /// The values that need a location, in the order of their definitions.
    pub(super) values: Vec<Value>,
    /// Registers that instructions take for themselves, and where.
    pub(super) reserved: Vec<(Interval, RegSet)>,
    /// The extent of each block of the layout. Its edges read their arguments at the last position.
    pub(super) blocks: Vec<Interval>,
    pub(super) calls: Vec<CallSite>,
    pub(super) call_frequency: f64,
    pub(super) end: Position,
}

impl Liveness {
    pub(super) fn new(function: &Function, layout: &Layout, selection: &Selection) -> Self {
        let mut scan = Scan {
            function,
            layout,
            selection,
            liveness: Self::default(),
            definitions: vec![Definition::default(); function.values.len()].into(),
            distant_uses: Vec::with_capacity(function.values.len()),
            frequency: 1.0,
            reads_memory: false,
        };
        scan.liveness.ranges = vec![LiveRange::default(); function.values.len()].into();
        scan.liveness.blocks.reserve(layout.order.len());
        scan.liveness.values.reserve(function.values.len());
        scan.liveness.intervals.reserve(2 * function.values.len());
        for &block in &layout.order {
            scan.block(block);
        }
        scan.into_intervals()
    }
}

#[derive(Clone, Copy, Default)]
struct Definition {
    /// An index into the layout.
    block: u32,
    /// From the definition to the last use in the same block.
    local: Interval,
    /// The index, plus one, of the latest of its `distant_uses`.
    latest_distant_use: u32,
}

/// A use outside the defining block.
#[derive(Clone, Copy)]
struct DistantUse {
    block: u32,
    end: Position,
    /// The index, plus one, of the same value's use before this.
    previous: u32,
}

struct Scan<'a> {
    function: &'a Function,
    layout: &'a Layout,
    selection: &'a Selection,
    liveness: Liveness,
    definitions: PrimaryMap<Value, Definition>,
    distant_uses: Vec<DistantUse>,
    frequency: f32,
    reads_memory: bool,
}

/// The walk forward over the code.
impl Scan<'_> {
    fn block(&mut self, block: Block) {
        let (data, start) = (&self.function.blocks[block], self.liveness.end);
        self.frequency = self.layout.frequency(block);
        for &param in data
            .params
            .iter()
            .filter(|&&param| self.selection.is_computed(param))
        {
            self.define(param, 0.0);
        }
        if block == Block::ENTRY {
            self.hint_arguments(&data.params);
        }
        self.liveness.end += 1;

        for &value in data
            .body
            .iter()
            .filter(|&&value| self.selection.is_computed(value))
        {
            self.instruction(value);
        }

        data.terminator
            .for_each_own_operand(|operand| self.read(operand));
        self.finish_reading(RegSet::EMPTY);
        match &data.terminator {
            Terminator::TailCall(call) => self.hint_arguments(&call.args),
            &Terminator::Return(Some(value)) => self.hint_result(value),
            _ => {}
        }
        for edge in data.terminator.edges() {
            edge.args.iter().for_each(|&arg| self.read(arg));
        }
        self.liveness.end += 1;
        self.liveness.blocks.push(Interval {
            start,
            end: self.liveness.end,
        });
    }

    fn instruction(&mut self, value: Value) {
        let inst = self.function.inst(value);
        match *inst {
            // The commonest kind is spared a closure.
            Inst::Binary(_, a, b) => {
                self.read(a);
                self.read(b);
            }
            _ => inst.for_each_operand(|operand| self.read(operand)),
        }
        self.finish_reading(temporaries(self.function, value));
        if let Inst::Call(call) = inst {
            self.call(value, call);
        }
        if self.function.values[value].ty.is_some() {
            self.define(value, self.frequency);
        }
        self.liveness.end += 1;
    }

    fn call(&mut self, value: Value, call: &Call) {
        self.hint_arguments(&call.args);
        if self.function.values[value].ty.is_some() {
            self.hint_result(value);
        }
        let liveness = &mut self.liveness;
        let earlier_frequency = liveness.call_frequency;
        liveness.calls.push(CallSite {
            value,
            position: liveness.end,
            earlier_frequency,
        });
        liveness.call_frequency += f64::from(self.frequency);
        liveness.end += 1;
    }

    fn finish_reading(&mut self, mut temporaries: RegSet) {
        if std::mem::take(&mut self.reads_memory) {
            temporaries = temporaries.with(RCX);
        }
        let start = self.liveness.end;
        self.liveness.end += 1;
        if temporaries != RegSet::EMPTY {
            self.liveness.reserved.push((
                Interval {
                    start,
                    end: start + 1,
                },
                temporaries,
            ));
        }
    }

    fn define(&mut self, value: Value, weight: f32) {
        let start = self.liveness.end;
        let definition = &mut self.definitions[value];
        definition.block = self.liveness.blocks.len() as u32;
        definition.local = Interval {
            start,
            end: start + 1,
        };
        let range = &mut self.liveness.ranges[value];
        (range.weight, range.is_float) = (weight, self.function.ty(value).is_float());
        self.liveness.values.push(value);
    }

    #[inline(always)]
    fn read(&mut self, value: Value) {
        if self.selection.is_folded(value) {
            if self.function.constant(value).is_none() {
                self.read_through(value);
            }
            return;
        }
        let (block, end) = (self.liveness.blocks.len() as u32, self.liveness.end + 1);
        self.liveness.ranges[value].weight += self.frequency;
        let definition = &mut self.definitions[value];
        if definition.block == block {
            definition.local.end = end;
        } else {
            let previous = definition.latest_distant_use;
            self.distant_uses.push(DistantUse {
                block,
                end,
                previous,
            });
            definition.latest_distant_use = self.distant_uses.len() as u32;
        }
    }

    #[inline(never)]
    fn read_through(&mut self, folded: Value) {
        let inst = self.function.inst(folded);
        self.reads_memory |= matches!(inst, Inst::Load { .. });
        inst.for_each_operand(|operand| self.read(operand));
    }

    fn hint_arguments(&mut self, values: &[Value]) {
        let mut arguments = Arguments::default();
        for &value in values {
            if let Passed::In(register) = arguments.place(self.function.ty(value)) {
                self.liveness.ranges[value].hint.get_or_insert(register);
            }
        }
    }

    fn hint_result(&mut self, value: Value) {
        let ty = self.function.ty(value);
        if ty.is_float() {
            self.liveness.ranges[value]
                .hint
                .get_or_insert(result_register(ty));
        }
    }
}

/// The search backward from each use to the definition. A set of blocks is a word, whose lowest bit
/// stands for the defining block, and each next bit for the next block of the layout.
impl Scan<'_> {
    fn into_intervals(mut self) -> Liveness {
        let predecessors =
            Vec::from_iter((0..self.layout.order.len()).map(|it| self.nearby_predecessors(it)));
        let mut last_uses = [0; WINDOW as usize];
        for index in 0..self.liveness.values.len() {
            let value = self.liveness.values[index];
            let definition = self.definitions[value];
            let first = self.liveness.intervals.len() as u32;
            if definition.latest_distant_use == 0 {
                self.liveness.intervals.push(definition.local);
            } else if let Some(live) = self.search(definition, &predecessors, &mut last_uses) {
                self.add_runs(definition, live, &last_uses);
            } else {
                self.add_whole(definition);
            }
            self.liveness.ranges[value].intervals = first..self.liveness.intervals.len() as u32;
        }
        self.liveness
    }

    /// The predecessors of the block at `index`, whose own bit is the middle one. One that is out of
    /// range sets the last bit, which no window holds.
    fn nearby_predecessors(&self, index: usize) -> u128 {
        let sources = self.layout.cfg.predecessors(self.layout.order[index]);
        sources.iter().fold(0, |set, &source| {
            let bit = (self.layout.index(source) + WINDOW as usize).wrapping_sub(index);
            set | 1 << bit.min(u128::BITS as usize - 1)
        })
    }

    /// The blocks that the value is live into and out of, unless one is beyond the window.
    fn search(
        &self,
        definition: Definition,
        predecessors: &[u128],
        last_uses: &mut [Position; WINDOW as usize],
    ) -> Option<(u64, u64)> {
        let (mut live_in, mut live_out) = (0_u64, 0_u64);
        let mut link = definition.latest_distant_use;
        while let Some(distant) = self.distant_uses.get((link as usize).wrapping_sub(1)) {
            let bit = distant.block - definition.block;
            let last_use = last_uses.get_mut(bit as usize)?;
            if live_in >> bit & 1 == 0 {
                *last_use = distant.end;
            }
            live_in |= 1 << bit;
            link = distant.previous;
        }
        let mut pending = live_in;
        while pending != 0 {
            let bit = pending.ilog2();
            // The definition dominates the block, so no predecessor is shifted out.
            let sources = predecessors[(definition.block + bit) as usize] >> (WINDOW - bit);
            live_out |= u64::try_from(sources).ok()?;
            pending = pending & !(1 << bit) | live_out & !live_in & !1;
            live_in |= pending;
        }
        Some((live_in, live_out))
    }

    /// An interval for each run of blocks through which the value stays live.
    fn add_runs(&mut self, definition: Definition, live: (u64, u64), last_uses: &[Position]) {
        let (live_in, live_out) = live;
        let goes_on = live_out & live_in >> 1;
        let (mut firsts, mut lasts) = ((live_in | 1) & !(goes_on << 1), (live_in | 1) & !goes_on);
        let blocks = &self.liveness.blocks[definition.block as usize..];
        while firsts != 0 {
            let [first, last] = [firsts, lasts].map(|it| it.trailing_zeros() as usize);
            self.liveness.intervals.push(Interval {
                start: blocks[first].start.max(definition.local.start),
                end: match live_out >> last & 1 {
                    0 => last_uses[last],
                    _ => blocks[last].end,
                },
            });
            (firsts, lasts) = (firsts & (firsts - 1), lasts & (lasts - 1));
        }
    }

    /// One interval, to the last use or to the end of the loops around that.
    fn add_whole(&mut self, definition: Definition) {
        let last = self.distant_uses[definition.latest_distant_use as usize - 1];
        let block = |index: u32| self.layout.order[index as usize];
        let cycles = (self.layout).end_of_cycles(block(definition.block), block(last.block));
        self.liveness.intervals.push(Interval {
            start: definition.local.start,
            end: cycles.map_or(last.end, |index| self.liveness.blocks[index].end),
        });
    }
}
