//! The C type of a piece of data or a slot: an array of records, such that each access reads or
//! writes a whole field of one.

use std::collections::BTreeMap;

use tribunal_ir::{DataId, FuncId, Slot, Type, Value};

use super::list;
use super::operand::{Operand, Sign, c_type};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Object {
    Data(DataId),
    Slot(FuncId, Slot),
}

/// An address: an object's, plus a constant, plus perhaps a multiple of a value.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub(super) object: Object,
    pub(super) offset: i64,
    pub(super) index: Option<Index>,
}

#[derive(Clone, Copy)]
pub(super) struct Index {
    pub(super) value: Value,
    pub(super) scale: i64,
    /// The scaled value is always a multiple of this.
    pub(super) granule: i64,
}

#[derive(Clone, Copy)]
pub(super) struct Field {
    pub(super) ty: Type,
    /// The least and the greatest integer that it holds, where those are known.
    pub(super) range: Option<(i64, i64)>,
}

impl Field {
    /// Its type and width as a bit-field that C promotes to `int`, if that saves any bits.
    fn bit_field(&self) -> Option<(&'static str, u32)> {
        let (least, greatest) = self.range.filter(|_| self.ty.is_int())?;
        let magnitude = (greatest | !least.min(-1))
            .checked_ilog2()
            .map_or(0, |it| it + 1);
        let (ty, width) = match least < 0 {
            true => ("signed", magnitude + 1),
            false => ("unsigned", magnitude.max(1)),
        };
        (width < self.ty.bits().min(32)).then_some((ty, width))
    }
}

pub(super) struct Layout {
    stride: i64,
    /// The number of records, if it is an array.
    length: Option<i64>,
    fields: BTreeMap<i64, Field>,
    initialiser: Option<Vec<Vec<String>>>,
    sign: Sign,
}

impl Layout {
    /// The layout of `size` bytes, unless their accesses overlap in part.
    pub(super) fn new(size: i64, accesses: Vec<(Place, Field)>, sign: Sign) -> Option<Self> {
        let granules = accesses
            .iter()
            .filter_map(|(place, _)| Some(place.index?.granule));
        let step = granules.reduce(greatest_common_divisor);
        let stride = step.unwrap_or(size.max(1));
        let mut fields = BTreeMap::new();
        for (place, field) in accesses {
            let offset = i64::from(i32::try_from(place.offset).ok()?);
            let known: &mut Field = fields.entry(offset.rem_euclid(stride)).or_insert(field);
            (known.ty == field.ty && (step.is_some() || (0..size).contains(&offset)))
                .then_some(())?;
            known.range = known
                .range
                .zip(field.range)
                .map(|((low, high), (start, end))| (low.min(start), high.max(end)));
        }
        let ends = fields
            .iter()
            .map(|(offset, field)| offset + i64::from(field.ty.bytes()));
        let is_disjoint = ends
            .zip(fields.keys().skip(1).chain([&stride]))
            .all(|(end, &next)| end <= next);
        let length = step.map(|_| ((size + stride - 1) / stride).max(1));
        is_disjoint.then_some(Self {
            stride,
            length,
            fields,
            initialiser: None,
            sign,
        })
    }

    /// Takes the fields' values from `image`, unless one has no literal.
    pub(super) fn initialise(&mut self, image: &[u8], is_gnu: bool) -> Option<()> {
        let mut records = Vec::new();
        for start in (0..self.length.unwrap_or(1)).map(|it| it * self.stride) {
            let mut literals = Vec::new();
            for (offset, field) in &mut self.fields {
                let bytes = image
                    .iter()
                    .skip((start + offset) as usize)
                    .take(field.ty.bytes() as usize);
                let bits = field
                    .ty
                    .wrap(bytes.rfold(0, |bits, &byte| bits << 8 | i64::from(byte)));
                field.range = field
                    .range
                    .map(|(least, greatest)| (least.min(bits), greatest.max(bits)));
                literals.push(Operand::literal(field.ty, bits, Sign::Signed, is_gnu)?.text);
            }
            records.push(literals);
        }
        self.initialiser = Some(records);
        Some(())
    }

    /// Rules out bit-fields.
    pub(super) fn forget_ranges(&mut self) {
        self.fields
            .values_mut()
            .for_each(|field| field.range = None);
    }

    /// The type of a record that needs no struct.
    fn scalar(&self) -> Option<Type> {
        let first = self
            .fields
            .values()
            .next()
            .filter(|it| it.bit_field().is_none());
        first.filter(|_| self.fields.len() == 1).map(|it| it.ty)
    }

    /// Its declaration, without a storage class.
    pub(super) fn declaration(&self, name: &str) -> String {
        let member = |(offset, field): (&i64, &Field)| match field.bit_field() {
            Some((ty, width)) => format!("{ty} at{offset} : {width}; "),
            None => format!("{} at{offset}; ", c_type(field.ty, self.sign)),
        };
        let ty = match self.scalar() {
            Some(ty) => c_type(ty, self.sign).to_owned(),
            None => format!(
                "struct {{ {}}}",
                String::from_iter(self.fields.iter().map(member))
            ),
        };
        let length = self.length.map(|it| format!("[{it}]")).unwrap_or_default();
        let braced = |items, is_braced| {
            if is_braced {
                format!("{{{items}}}")
            } else {
                items
            }
        };
        let initialiser = self.initialiser.as_ref().map(|records| {
            let records: Vec<_> = records
                .iter()
                .map(|it| braced(list(it), self.scalar().is_none()))
                .collect();
            let lines: Vec<_> = records.chunks(8).map(list).collect();
            format!(
                " = {}",
                braced(lines.join(",\n    "), self.length.is_some())
            )
        });
        format!("{ty} {name}{length}{};", initialiser.unwrap_or_default())
    }

    /// The field at `place`, whose index is given, as something to assign to and as a value.
    pub(super) fn field(
        &self,
        name: &str,
        place: Place,
        index: Option<Operand>,
    ) -> (String, Operand) {
        let (record, offset) = (
            place.offset.div_euclid(self.stride),
            place.offset.rem_euclid(self.stride),
        );
        let scaled =
            place
                .index
                .zip(index)
                .map(|(Index { scale, .. }, index)| match index.signed() {
                    index if scale == self.stride => index.to_string(),
                    index if scale > self.stride => format!("{index} * {}", scale / self.stride),
                    index => format!("{index} / {}", self.stride / scale),
                });
        let mut text = match scaled {
            Some(scaled) if record == 0 => format!("{name}[{scaled}]"),
            Some(scaled) => format!("{name}[{scaled} + {record}]"),
            None if self.length.is_some() => format!("{name}[{record}]"),
            None => name.to_owned(),
        };
        if self.scalar().is_none() {
            text += &format!(".at{offset}");
        }
        let field = self.fields[&offset];
        let mut value = Operand::primary(&text, field.ty, self.sign);
        if field.bit_field().is_some() {
            value = value.cast(field.ty, Sign::Signed);
        }
        (text, value)
    }
}

fn greatest_common_divisor(a: i64, b: i64) -> i64 {
    if b == 0 {
        a
    } else {
        greatest_common_divisor(b, a % b)
    }
}
