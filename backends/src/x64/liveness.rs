//! Numbers the points of a function, and finds the intervals in which each value is live.
//!
//! An instruction reads at one position and writes at the next. One that destroys registers has a
//! position in between, which only the values that outlast it cover.

use std::ops::Range;

use cranelift_entity::SecondaryMap;
use tribunal_ir::{Block, Call, Function, Inst, Terminator, Value};

use super::abi::{Arguments, Passed, result_register};
use super::layout::Layout;
use super::operand::{RCX, Reg, RegSet};
use super::select::{Selection, temporaries};

/// A value that is live in more blocks than this gets one interval without holes, which keeps the
/// analysis linear in a huge function.
const MOST_BLOCKS: usize = 64;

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
    pub(super) ranges: SecondaryMap<Value, LiveRange>,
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
            definitions: SecondaryMap::new(),
            distant_uses: Vec::with_capacity(function.values.len()),
            frequency: 1.0,
            reads_memory: false,
        };
        scan.definitions.resize(function.values.len());
        scan.liveness.ranges.resize(function.values.len());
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
    definitions: SecondaryMap<Value, Definition>,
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
        inst.for_each_operand(|operand| self.read(operand));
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
        self.liveness.ranges[value].weight = weight;
        self.liveness.values.push(value);
    }

    #[inline]
    fn read(&mut self, value: Value) {
        if self.selection.is_folded(value) {
            return self.read_through(value);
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

/// The search backward from each use to the definition.
impl Scan<'_> {
    fn into_intervals(mut self) -> Liveness {
        let mut search = Search {
            live_until: vec![0; self.liveness.blocks.len()],
            found: Vec::with_capacity(16),
        };
        for index in 0..self.liveness.values.len() {
            let value = self.liveness.values[index];
            let definition = self.definitions[value];
            let first = self.liveness.intervals.len();
            self.liveness.intervals.push(definition.local);
            if definition.latest_distant_use != 0 {
                self.extend(definition, &mut search);
            }
            self.liveness.ranges[value].intervals =
                first as u32..self.liveness.intervals.len() as u32;
        }
        self.liveness
    }

    /// Extends the last of the intervals, the definition's own, over the other blocks.
    fn extend(&mut self, definition: Definition, search: &mut Search) {
        let is_exact = self.search(definition, search).is_some();
        let own = self.liveness.intervals.len() - 1;
        if is_exact {
            self.liveness.intervals[own].end = self.liveness.blocks[definition.block as usize].end;
            search.found.sort_unstable();
            for &block in &search.found {
                let (start, end) = (
                    self.liveness.blocks[block as usize].start,
                    search.live_until[block as usize],
                );
                match self.liveness.intervals.last_mut() {
                    Some(last) if last.end == start => last.end = end,
                    _ => self.liveness.intervals.push(Interval { start, end }),
                }
            }
        } else {
            let last = self.distant_uses[definition.latest_distant_use as usize - 1];
            let block = |index: u32| self.layout.order[index as usize];
            let cycles = self
                .layout
                .end_of_cycles(block(definition.block), block(last.block));
            self.liveness.intervals[own].end =
                cycles.map_or(last.end, |index| self.liveness.blocks[index].end);
        }
        for block in search.found.drain(..) {
            search.live_until[block as usize] = 0;
        }
    }

    /// Finds the blocks that the value is live into, unless they are too many.
    fn search(&self, definition: Definition, search: &mut Search) -> Option<()> {
        let mut link = definition.latest_distant_use;
        while let Some(&DistantUse {
            block,
            end,
            previous,
        }) = self.distant_uses.get((link as usize).wrapping_sub(1))
        {
            search.reach(block, end)?;
            link = previous;
        }
        let mut visited = 0;
        while let Some(&block) = search.found.get(visited) {
            visited += 1;
            for &source in self
                .layout
                .cfg
                .predecessors(self.layout.order[block as usize])
            {
                let source = self.layout.index(source);
                if source != definition.block as usize {
                    search.reach(source as u32, self.liveness.blocks[source].end)?;
                }
            }
        }
        Some(())
    }
}

struct Search {
    /// For each block, where the value stops being live in it, or 0 if it is not live there.
    live_until: Vec<Position>,
    found: Vec<u32>,
}

impl Search {
    fn reach(&mut self, block: u32, end: Position) -> Option<()> {
        let until = &mut self.live_until[block as usize];
        if *until == 0 {
            self.found.push(block);
        }
        *until = end.max(*until);
        (self.found.len() <= MOST_BLOCKS).then_some(())
    }
}
