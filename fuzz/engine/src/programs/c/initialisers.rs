//! Initialisers: nested, designated, partial, and with braces left out.

use super::expressions::bare;
use super::generate::Generator;
use super::types::Type;
use crate::Feature::*;

/// Whether `initialiser` has so many items. Only where braces are left out is that not the length of its array.
pub(super) fn has_length(initialiser: &str, length: usize) -> bool {
    let (mut depth, mut commas) = (0, 0);
    for character in initialiser.chars() {
        depth += i32::from("({".contains(character)) - i32::from(")}".contains(character));
        commas += usize::from(depth == 1 && character == ',');
    }
    initialiser.starts_with('{') && commas + 1 == length
}

/// The parts of an aggregate, each with its designator.
fn parts_of(ty: &Type) -> Vec<(String, Type)> {
    match ty {
        Type::Array(element, length) => (0..*length)
            .map(|it| (format!("[{it}]"), Type::clone(element)))
            .collect(),
        Type::Vector(vector) => vec![(String::new(), Type::Integer(vector.lane)); vector.lanes],
        Type::Record(record) => (record.members.iter().enumerate())
            .map(|(index, it)| (format!(".m{index}"), it.clone()))
            .collect(),
        _ => Vec::new(),
    }
}

/// Whether it is an array or a struct of nothing but numbers.
fn is_flat(ty: &Type) -> bool {
    let is_aggregate = match ty {
        Type::Record(record) => record.active.is_none(),
        _ => matches!(ty, Type::Array(..)),
    };
    is_aggregate && parts_of(ty).iter().all(|(_, it)| it.is_number())
}

impl Generator<'_, '_> {
    pub(super) fn initialiser(&mut self, ty: &Type, is_static: bool) -> String {
        let outer = self.body.is_constant;
        self.body.is_constant |= is_static;
        let text = match ty {
            Type::Array(..) => self.braces(ty, true),
            Type::Record(_) | Type::Vector(_)
                if self.body.is_constant || self.choices.chance(50) =>
            {
                self.braces(ty, true)
            }
            Type::Integer(integer) | Type::BitField(integer, _)
                if self.body.is_constant && self.choices.chance(85) =>
            {
                self.number_of(*integer)
            }
            Type::Pointer(_) => self.value(ty, 0),
            _ => self.value(ty, 2),
        };
        self.body.is_constant = outer;
        bare(&text).to_owned()
    }

    /// A list in braces, or where it `may_be_string` perhaps that.
    pub(super) fn braces(&mut self, ty: &Type, may_be_string: bool) -> String {
        let mut parts: Vec<(String, Type)> = match ty {
            Type::Array(element, 3..)
                if may_be_string
                    && matches!(**element, Type::Integer(it) if it.bits == 8 && !it.is_precise())
                    && self.uses(Strings, 40) =>
            {
                return self
                    .choices
                    .pick(&["\"ab\\377\"", "\"\\x80\\0z\"", "\"\\t\""])
                    .to_owned();
            }
            _ => parts_of(ty),
        };
        let mut is_designated = !matches!(ty, Type::Vector(_)) && self.uses(Designators, 25);
        if let Type::Record(record) = ty
            && let Some(active) = record.active
        {
            (parts, is_designated) = (vec![parts.swap_remove(active)], is_designated || active > 0);
        } else if is_designated {
            self.choices.shuffle(&mut parts);
        }
        let is_whole =
            parts.iter().any(|(_, it)| matches!(it, Type::Pointer(_))) || self.choices.chance(80);
        parts.truncate(if is_whole {
            parts.len()
        } else {
            self.choices.range(1..=parts.len())
        });
        let is_constant = parts.len() > 6 || self.choices.chance(30);
        let item = |(mut designator, mut ty): (String, Type)| {
            if is_designated && is_flat(&ty) && self.choices.chance(40) {
                let mut inner = parts_of(&ty);
                let (step, part) = inner.swap_remove(self.choices.below(inner.len()));
                (designator, ty) = (designator + &step, part);
            }
            let text = match ty.is_number() && !is_constant && !self.body.is_constant {
                true => bare(&self.value(&ty, 0)).to_owned(),
                false => self.initialiser(&ty, is_constant),
            };
            let needs_no_braces =
                is_flat(&ty) && has_length(&text, ty.size()) && !text.contains(['=', '"']);
            match is_designated {
                true => format!("{designator} = {text}"),
                false if needs_no_braces && self.choices.chance(30) => {
                    text[2..text.len() - 2].to_owned()
                }
                false => text,
            }
        };
        format!(
            "{{ {} }}",
            Vec::from_iter(parts.into_iter().map(item)).join(", ")
        )
    }
}
