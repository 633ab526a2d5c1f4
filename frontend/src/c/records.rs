//! The definitions of structs and unions.

use super::declarations::MOST_CELLS;
use super::parser::Parser;
use super::specifiers::Declarator;
use super::types::{Int, Member, Rank, Record, Type};
use super::{Result, Role};

impl Parser<'_> {
    pub(super) fn record(&mut self) -> Result<Type> {
        let (start, is_union) = (self.here(), self.peek(0) == "union");
        self.note(if is_union { "unions" } else { "structs" })?;
        self.advance();
        let (attribute, is_packed) = (self.here(), self.take("__attribute__ ( ( packed ) )"));
        if is_packed {
            self.note("packed")?;
            self.optional(attribute);
        }
        let tag = self.name()?;
        if self.peek(0) != "{" && !is_packed {
            let known = self.tags.get(tag).filter(|it| it.is_union() == is_union);
            return known
                .cloned()
                .ok_or_else(|| self.refusal("a tag before its definition"));
        }
        self.require(
            self.scopes.len() == 1,
            "a struct or a union that is defined here",
        )?;
        self.expect("{")?;
        let (members, mut spans) = (Vec::new(), Vec::new());
        let mut record = Record {
            is_union,
            is_packed,
            members,
            cells: 0,
        };
        while !self.take("}") {
            let start = self.here();
            self.nested(|this| this.member(&mut record))?;
            spans.push(self.since(start));
        }
        self.phrase(Role::Sequence, self.since(start), spans);
        self.require(
            (1..=MOST_CELLS).contains(&record.cells),
            "a struct of this size",
        )?;
        let ty = Type::Record(record.into());
        let is_new =
            self.tags.insert(tag, ty.clone()).is_none() && !self.signed_enums.contains(&tag);
        self.require(is_new, "a second definition of a tag")
            .map(|()| ty)
    }

    fn member(&mut self, record: &mut Record) -> Result<()> {
        let base = self.specifiers()?;
        let Declarator { name, mut ty, .. } = self.declarator(base)?;
        let (start, is_bit_field) = (self.here(), self.take(":"));
        if is_bit_field {
            self.note("bit-fields")?;
            // Compilers differ on the arithmetic of those that are declared `long`.
            let is_usual = |it: &Int| {
                matches!(
                    it.rank,
                    Rank::Precise | Rank::Bool | Rank::Char | Rank::Short | Rank::Int
                )
            };
            let int = ty
                .int()
                .filter(is_usual)
                .ok_or_else(|| self.refusal("a bit-field of this type"))?;
            if int.rank == Rank::Precise {
                self.note("wide-bit-fields")?;
            }
            let bits = self.count(usize::from(name.is_some())..=int.bits as usize)? as u32;
            self.optional(start);
            if bits < int.bits {
                let rank = match int.rank {
                    Rank::Precise => Rank::PreciseField(int.bits),
                    _ => Rank::BitField,
                };
                ty = Type::Int(Int { bits, rank, ..int });
            }
        }
        let is_fit = if record.is_union {
            ty.is_scalar() && !is_bit_field
        } else if record.is_packed {
            ty.is_scalar()
        } else {
            ty.is_complete()
        };
        self.require(is_fit && (name.is_some() || is_bit_field), "such a member")?;
        if let Some((name, _)) = name {
            self.require(
                record.members.iter().all(|it| it.name != name),
                "a second member of a name",
            )?;
            let (name, offset) = (name.to_owned(), record.cells);
            record.cells += ty.cells();
            record.members.push(Member {
                name,
                ty,
                offset,
                is_bit_field,
            });
        }
        self.expect(";")
    }
}
