//! Places: variables, and their members, elements, lanes and pointees.

use super::expressions::bare;
use super::generate::{Access, Generator, Variable};
use super::types::Type;
use crate::Feature::*;

const ATTEMPTS: usize = 12;

impl Generator<'_, '_> {
    /// A variable in scope, or a part of one, whose type is wanted.
    pub(super) fn path(
        &mut self,
        access: Access,
        is_wanted: &dyn Fn(&Type) -> bool,
    ) -> Option<(String, Type)> {
        (0..ATTEMPTS).find_map(|_| {
            // The newest are the likeliest.
            let count = self
                .choices
                .pick(&[self.variables.len(), self.variables.len().min(5)]);
            let back = (count > 0).then(|| self.choices.below(count))?;
            self.descend(
                self.variables[self.variables.len() - 1 - back].clone(),
                access,
                is_wanted,
            )
        })
    }

    pub(super) fn descend(
        &mut self,
        variable: Variable,
        needed: Access,
        is_wanted: &dyn Fn(&Type) -> bool,
    ) -> Option<(String, Type)> {
        let Variable {
            mut name,
            mut ty,
            mut access,
        } = variable;
        loop {
            let is_leaf = ty.is_number();
            let has_address = !matches!(ty, Type::BitField(..));
            if is_wanted(&ty)
                && access >= needed
                && (has_address || needed < Access::Address)
                && (is_leaf || self.choices.chance(75))
            {
                return Some((name, ty));
            }
            (name, ty) = match &ty {
                Type::Array(element, length) => {
                    (self.element(&name, *length), Type::clone(element))
                }
                Type::Vector(vector) => {
                    access = access.min(Access::Write);
                    (
                        format!("{name}[{}]", self.index(vector.lanes)),
                        Type::Integer(vector.lane),
                    )
                }
                Type::Record(record) => {
                    let index = record
                        .active
                        .unwrap_or_else(|| self.choices.below(record.members.len()));
                    if record.active.is_some() || record.is_packed {
                        access = access.min(Access::Write);
                    }
                    let member = match name.strip_prefix("(*").filter(|_| bare(&name) != name) {
                        Some(pointer) if !pointer.contains(' ') => {
                            format!("{}->m{index}", &pointer[..pointer.len() - 1])
                        }
                        _ => format!("{name}.m{index}"),
                    };
                    (member, record.members[index].clone())
                }
                Type::Pointer(pointee) if !self.body.is_constant => {
                    access = Access::Address;
                    (
                        if self.choices.chance(25) {
                            format!("{name}[0]")
                        } else {
                            format!("(*{name})")
                        },
                        Type::clone(pointee),
                    )
                }
                _ => return None,
            };
        }
    }

    fn element(&mut self, array: &str, length: usize) -> String {
        let index = self.index(length);
        match self.choices.below(24) {
            1 if self.has(Pointers) => format!("(*({array} + ({index})))"),
            2 if self.has(Pointers) => format!("({index})[{array}]"),
            3 if self.has(Pointers)
                && let Ok(index) = index.parse::<usize>() =>
            {
                format!("(*(&{array}[{length}] - {}))", length - index)
            }
            _ => format!("{array}[{index}]"),
        }
    }

    pub(super) fn index(&mut self, length: usize) -> String {
        let numbers = Vec::from_iter(
            self.variables
                .iter()
                .filter(|it| it.ty.is_integer())
                .map(|it| it.name.clone()),
        );
        if numbers.is_empty() || self.body.is_constant || !self.choices.chance(25) {
            return self.choices.below(length).to_string();
        }
        let number = &numbers[numbers.len() - 1 - self.choices.below(numbers.len().min(4))];
        match length.is_power_of_two() {
            true if self.has(BitAnd) => format!("{number} & {}", length - 1),
            _ if self.has(Remainder) => format!("(unsigned){number} % {length}"),
            _ => "0".to_owned(),
        }
    }

    /// That of a global, which outlives any pointer.
    pub(super) fn address(&mut self, pointee: &Type) -> String {
        let keeps_locals = self.globals == 0 || !self.body.is_constant && self.choices.chance(20);
        let locals = self.variables.split_off(if keeps_locals {
            self.variables.len()
        } else {
            self.globals
        });
        let object = (0..ATTEMPTS).find_map(|_| self.path(Access::Address, &|it| it == pointee));
        self.variables.extend(locals);
        match object {
            Some((place, _))
                if place.ends_with("[0]") && !place.contains('*') && self.choices.chance(50) =>
            {
                place[..place.len() - 3].to_owned()
            }
            Some((place, _)) => format!("(&{place})"),
            None => "0".to_owned(),
        }
    }
}
