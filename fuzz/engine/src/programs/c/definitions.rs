//! The types that a program defines, and the choice among them.

use std::rc::Rc;

use super::generate::{Access, Generator};
use super::types::{Integer, Record, Type};
use crate::Feature::*;

impl Generator<'_, '_> {
    pub(super) fn choose_integers(&mut self) {
        let mut stems = vec![Integer::INT, Integer::LONG, Integer::FIXED[3]];
        if self.has(NarrowIntegers) {
            stems.extend([
                Integer::FIXED[0],
                Integer::FIXED[1],
                Integer::FIXED[0],
                Integer::FIXED[1],
                Integer::PLAIN_CHAR,
            ]);
        }
        // Narrow types would crowd out the wide ones, and lose their high bits.
        let mut chosen = self.wide_integers();
        let is_mostly_wide = !chosen.is_empty() && self.choices.chance(65);
        let ordinary = if is_mostly_wide {
            1
        } else {
            self.choices.range(2..=6)
        };
        chosen.extend((0..ordinary).map(|_| self.choices.pick(&stems)));
        for mut integer in chosen {
            integer.is_signed =
                integer.bits > 1 && (integer == Integer::PLAIN_CHAR || self.choices.chance(45));
            self.integers.push(integer);
        }
        if !is_mostly_wide && self.uses(Bool, 60) {
            self.integers.push(Integer::BOOL);
        }
    }

    pub(super) fn enumeration(&mut self) {
        let mut items = Vec::new();
        for _ in 0..self.choices.range(1..=4) {
            let (name, value) = (
                self.fresh("e"),
                self.choices.chance(50).then(|| self.constant(1)),
            );
            items.push(value.map_or(name.clone(), |it| format!("{name} = (int){it}")));
            self.enumerators.push(name);
        }
        self.enumeration = self
            .choices
            .chance(50)
            .then(|| format!("enum {}", self.fresh("s")));
        // With a negative member, every compiler gives the type a sign.
        if self.enumeration.is_some() {
            items.push(format!("{} = -1", self.fresh("e")));
        }
        let head = self.enumeration.as_deref().unwrap_or("enum");
        self.line(format!("{head} {{ {} }};", items.join(", ")));
    }

    pub(super) fn record(&mut self) {
        let is_union = self.uses(Unions, 25);
        if !is_union && !self.has(Structs) {
            return;
        }
        let has_bit_fields = !is_union && self.uses(BitFields, 50);
        let is_packed = !is_union && self.uses(Packed, 15);
        // Calling conventions have rules of their own for a struct of floats.
        let float_percent = self.choices.pick(&[0, 0, 70]);
        let member = |this: &mut Self| match this.choices.below(10) {
            0..=6 if has_bit_fields => this.bit_field(),
            _ if this.uses(Floats, float_percent) => Type::Float(this.float_type()),
            7.. if !is_union && !is_packed => this.any_type(),
            _ => this.number_type(),
        };
        let count = self.choices.pick(&[1, 2, 2, 3, 3, 4, 6]);
        let mut members = Vec::from_iter((0..count).map(|_| member(self)));
        members.retain(|it| it.size() <= 8 && !matches!(it, Type::Pointer(_)));
        members.extend(members.is_empty().then(|| self.number_type()));
        let name = format!(
            "{} {}",
            if is_union { "union" } else { "struct" },
            self.fresh("s")
        );
        let mut line = match is_packed {
            true => name.replace(' ', " __attribute__((packed)) ") + " { ",
            false => format!("{name} {{ "),
        };
        for (index, member) in members.iter().enumerate() {
            line += &format!("{}; ", member.declare(&format!("m{index}")));
            if has_bit_fields && self.choices.chance(8) {
                line += &format!("unsigned : {}; ", self.choices.below(8));
            }
        }
        self.line(line + "};");
        let active = is_union.then(|| {
            if self.uses(Designators, 30) {
                self.choices.below(members.len())
            } else {
                0
            }
        });
        self.records.push(
            Record {
                name,
                members,
                active,
                is_packed,
            }
            .into(),
        );
    }

    fn bit_field(&mut self) -> Type {
        let other = self.choices.pick(&self.integers);
        if other.is_precise() && self.has(WideBitFields) {
            let narrowest = if other.is_signed { 2 } else { 1 };
            let width = self.choices.range(narrowest..=other.bits as usize);
            return Type::BitField(other, width as u32);
        }
        let mut integer = match self.choices.below(8) {
            0 if self.has(Bool) => return Type::BitField(Integer::BOOL, 1),
            1 | 2 if self.has(NarrowIntegers) => self.choices.pick(&Integer::FIXED[..2]),
            _ => Integer::INT,
        };
        integer.is_signed = self.choices.chance(50);
        let widest = self.choices.pick(&[integer.bits, integer.bits, 8]) as usize;
        Type::BitField(integer, self.choices.range(1..=widest) as u32)
    }

    pub(super) fn number_type(&mut self) -> Type {
        match self.uses(Floats, 18) {
            true => Type::Float(self.float_type()),
            false => Type::Integer(self.choices.pick(&self.integers)),
        }
    }

    pub(super) fn float_type(&mut self) -> &'static str {
        self.choices.weighted(&[
            (3, "double"),
            (3, "float"),
            (self.weight(LongDouble, 2), "long double"),
            (self.weight(HalfFloats, 3), "_Float16"),
        ])
    }

    /// One that can be passed and assigned.
    fn value_type(&mut self) -> Type {
        let pointee = self
            .uses(Pointers, 15)
            .then(|| self.path(Access::Address, &|_| true));
        match (pointee.flatten(), self.choices.below(10)) {
            (Some((_, pointee)), _) => Type::Pointer(pointee.into()),
            (_, 1..=4) if !self.vectors.is_empty() => {
                Type::Vector(self.choices.pick(&self.vectors))
            }
            (_, 7..) if !self.records.is_empty() => Type::Record(Rc::clone(
                &self.records[self.choices.below(self.records.len())],
            )),
            _ => self.number_type(),
        }
    }

    pub(super) fn any_type(&mut self) -> Type {
        let mut ty = self.value_type();
        while ty.size() <= 6 && self.uses(Arrays, 28) {
            let lengths: &[usize] = if ty.is_integer() {
                &[2, 3, 4, 8, 16, 19, 32]
            } else {
                &[1, 2, 3]
            };
            ty = Type::Array(ty.into(), self.choices.pick(lengths));
        }
        ty
    }

    pub(super) fn passed_type(&mut self) -> Type {
        Some(self.value_type())
            .filter(|it| self.has(StructValues) || !matches!(it, Type::Record(_)))
            .unwrap_or_else(|| self.number_type())
    }
}
