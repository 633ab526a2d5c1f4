//! Loads and stores: overlapping, of mixed widths, and through each form of address.

use tribunal_ir::{BinaryOp, Builtin, Conversion, DataItem, Symbol, Type, Value};

use super::Generator;
use super::operators::Operator;
use crate::programs::features::Feature;

/// The size of every region. It is small so that accesses often overlap.
const REGION_BYTES: i32 = 32;

/// Memory that is initialised and in reach.
#[derive(Clone, Copy)]
pub(super) struct Region {
    pub(super) base: Value,
    pub(super) kind: RegionKind,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum RegionKind {
    ReadOnly,
    /// Holds any types at any offsets, and so never a NaN, whose bits an integer would show.
    Mixed,
    /// Holds floats of one type, NaN included.
    Floats(Type),
}

impl Region {
    fn holds(self, ty: Type) -> bool {
        !matches!(self.kind, RegionKind::Floats(only) if only != ty)
    }
}

/// An address and an offset.
type Place = (Value, i32);

impl Generator<'_, '_> {
    pub(super) fn access_memory(&mut self) {
        let regions = &self.frame.scope.regions;
        let region = match regions.is_empty() || self.choices.chance(10) {
            true => self.new_region(),
            false => self.choices.pick(regions),
        };
        for _ in 0..self.choices.range(1..=3) {
            let ty = match region.kind {
                RegionKind::Floats(ty) => ty,
                _ => self.subject_type(),
            };
            self.access(region, ty);
            self.spend(4);
        }
    }

    fn access(&mut self, region: Region, ty: Type) {
        let place @ (address, offset) = self.place(region, ty);
        let writable = region.kind != RegionKind::ReadOnly;
        match self.choices.below(if writable { 5 } else { 1 }) {
            0 => {
                let loaded = self.code().load(ty, address, offset);
                let value = self.combine(loaded);
                self.keep(value);
            }
            1 => {
                let value = self.argument(ty);
                self.store(region, value, place);
            }
            2 => {
                let value = self.boundary_constant(ty);
                self.store(region, value, place);
            }
            3 => {
                let old = self.code().load(ty, address, offset);
                let new = self.combine(old);
                self.store(region, new, place);
            }
            // Neither may the first load sink below the store, nor the second reuse the first.
            _ => {
                let before = self.code().load(ty, address, offset);
                let other = match region.kind == RegionKind::Mixed && self.choices.chance(50) {
                    true => self.any_type(),
                    false => ty,
                };
                let target = match other.bytes() <= ty.bytes() && self.choices.chance(50) {
                    true => place,
                    false => self.place(region, other),
                };
                let value = self.operand(other);
                self.store(region, value, target);
                let before = self.combine(before);
                let after = self.code().load(ty, address, offset);
                self.keep(before);
                self.keep(after);
            }
        }
    }

    /// An operation on `loaded` and something else, into which the load could be folded.
    fn combine(&mut self, loaded: Value) -> Value {
        let ty = self.ty(loaded);
        let classes = match ty.is_float() {
            true => ["fbin", "fbin", "fun"],
            false => ["plain", "bin", "un"],
        };
        let class = self.choices.pick(&classes);
        match self.pick_operator(class) {
            Some(Operator::Binary(op)) => {
                let other = match self.choices.chance(40) {
                    true => self.boundary_constant(ty),
                    false => self.operand(ty),
                };
                let (left, right) = self.choices.pick(&[(loaded, other), (other, loaded)]);
                self.apply(op, left, right)
            }
            Some(Operator::Unary(op)) => self.code().unary(op, loaded),
            _ => loaded,
        }
    }

    fn store(&mut self, region: Region, value: Value, (address, offset): Place) {
        let value = match region.kind {
            RegionKind::Floats(_) => value,
            _ => self.without_nan(value),
        };
        self.code().store(value, address, offset);
    }

    /// A load of a `ty` from any region that can give one.
    pub(super) fn load_anywhere(&mut self, ty: Type) -> Option<Value> {
        let mut regions = self.frame.scope.regions.iter().copied();
        let region = regions.rfind(|region| region.holds(ty))?;
        let offset = self.offset(region, ty, REGION_BYTES);
        Some(self.code().load(ty, region.base, offset))
    }

    /// A region that a callee may store anything to.
    pub(super) fn mixed_region(&mut self) -> Region {
        let mut regions = self.frame.scope.regions.iter().copied();
        let found = regions.rfind(|region| region.kind == RegionKind::Mixed);
        found.unwrap_or_else(|| self.region_of(RegionKind::Mixed))
    }

    fn new_region(&mut self) -> Region {
        let kind = match self.any_type() {
            _ if self.choices.chance(15) => RegionKind::ReadOnly,
            ty if ty.is_float() && self.choices.chance(50) => RegionKind::Floats(ty),
            _ => RegionKind::Mixed,
        };
        self.region_of(kind)
    }

    fn region_of(&mut self, kind: RegionKind) -> Region {
        let words = REGION_BYTES / 8;
        let base = if kind == RegionKind::ReadOnly {
            let items = (0..words).map(|_| DataItem::Number(Type::I64, self.boundary(Type::I64)));
            let items = items.collect();
            let data = super::add_data(&mut self.module, "bytes", items);
            self.code().address(Symbol::Data(data))
        } else if self.choices.chance(20) {
            let size = self.constant(Type::I64, REGION_BYTES.into());
            self.builtin(Builtin::Alloc, &[size])
        } else {
            let base = self.slot();
            let filler = self.distinctive_value(Type::I64);
            for word in 0..words {
                self.code().store(filler, base, word * 8);
            }
            base
        };
        self.spend(6);
        self.frame.scope.regions.push(Region { base, kind });
        Region { base, kind }
    }

    /// The end of a new slot, whose padding makes for odd sizes, long offsets and large frames.
    fn slot(&mut self) -> Value {
        let padding = self.choices.pick(&[0, 0, 0, 1, 4, 8, 100, 4096, 70_000]);
        // However large the function grows, its slots stay far below the IR's limit.
        let padding = padding.min(self.frame.padding_left);
        self.frame.padding_left -= padding;
        let slot = self.code().new_slot(REGION_BYTES as u32 + padding);
        let start = self.code().slot_address(slot);
        match padding {
            0 => start,
            _ => self.with_constant(BinaryOp::Add, start, padding.into()),
        }
    }

    pub(super) fn observe_region(&mut self, region: Region) {
        let ty = match region.kind {
            RegionKind::ReadOnly => return,
            RegionKind::Mixed => Type::I64,
            RegionKind::Floats(ty) => ty,
        };
        for offset in (0..REGION_BYTES).step_by(ty.bytes() as usize) {
            let value = self.code().load(ty, region.base, offset);
            self.observe(value);
        }
    }

    /// An offset at which a `ty` fits in the first `room` bytes.
    fn offset(&mut self, region: Region, ty: Type, room: i32) -> i32 {
        let size = ty.bytes() as i32;
        let offset = self.choices.below((room - size + 1) as usize) as i32;
        match matches!(region.kind, RegionKind::Floats(_)) || self.choices.chance(70) {
            true => offset - offset % size,
            false => offset,
        }
    }

    fn place(&mut self, region: Region, ty: Type) -> Place {
        let can_index = self.allows(Feature::Bitwise) && self.allows(Feature::Shifts);
        let (mut address, mut offset) = match can_index && self.choices.chance(45) {
            true => self.indexed(region, ty),
            false => (region.base, self.offset(region, ty, REGION_BYTES)),
        };
        if self.is_reckless() {
            offset += self.choices.pick(&[-REGION_BYTES, REGION_BYTES, -1, 1]);
        }
        if self.choices.chance(20) {
            let displacement = self.choices.boundary_integer(32) as i32;
            let correction = i64::from(offset) - i64::from(displacement);
            if self.fit(Type::I64, correction) == correction {
                address = self.with_constant(BinaryOp::Add, address, correction);
                offset = displacement;
            }
        }
        (address, offset)
    }

    /// A place with a scaled index. The index may be narrow, negative, or have high bits that
    /// the scaling shifts out, so that it is wrong to extend it first or with the other sign.
    fn indexed(&mut self, region: Region, ty: Type) -> Place {
        let scale = match region.kind {
            RegionKind::Floats(_) => ty.bytes().ilog2(),
            _ => self.choices.below(4) as u32,
        };
        let index_type = self.integer_type();
        let raw = self.operand(index_type);
        let negative = self.choices.chance(30);
        let scale_first = self.choices.chance(50);
        let shifted_out = match scale_first && scale > 0 {
            true => self.fit(index_type, -1 << (index_type.bits() - scale)),
            false => 0,
        };
        let mut index = match negative {
            true => self.with_constant(BinaryOp::Or, raw, -4),
            false => self.with_constant(BinaryOp::And, raw, 3 | shifted_out),
        };
        if scale_first {
            index = self.with_constant(BinaryOp::Shl, index, scale.into());
        }
        index = match negative && index_type != Type::I64 {
            true => self.code().convert(Conversion::SExt, Type::I64, index),
            false => self.coerce(index, Type::I64),
        };
        if !scale_first {
            index = self.with_constant(BinaryOp::Shl, index, scale.into());
        }
        let (left, right) = (self.choices).pick(&[(region.base, index), (index, region.base)]);
        let offset = self.offset(region, ty, REGION_BYTES - (3 << scale));
        self.spend(5);
        let address = self.code().binary(BinaryOp::Add, left, right);
        (address, offset + if negative { 4 << scale } else { 0 })
    }
}
