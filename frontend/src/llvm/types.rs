//! Types, and their places in memory.

use std::fmt;
use std::sync::Arc;

/// What one lane holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Scalar {
    /// An integer of 1 to 256 bits.
    Int(u32),
    /// A float of 16, 32 or 64 bits.
    Float(u32),
    /// An address.
    Ptr,
}

/// The type of a value, or of an object in memory.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    /// No value.
    Void,
    /// One lane.
    Scalar(Scalar),
    /// So many lanes.
    Vector(u32, Scalar),
    /// So many elements.
    Array(u32, Arc<Type>),
    /// Fields, and whether they are packed.
    Struct(Arc<[Type]>, bool),
}

/// s390x aligns nothing to more bytes than this. The other targets align by size, or somewhere between.
const LEAST_CAP: u64 = 8;

impl Scalar {
    /// Its width.
    pub fn bits(self) -> u32 {
        match self {
            Self::Int(bits) | Self::Float(bits) => bits,
            Self::Ptr => 64,
        }
    }

    /// Whether it is a float.
    pub fn is_float(self) -> bool {
        matches!(self, Self::Float(_))
    }

    /// The least power of two, from 8, that its bits fit in.
    pub(super) fn container(self) -> u32 {
        self.bits().next_power_of_two().max(8)
    }
}

impl Type {
    /// `i1`.
    pub const BOOL: Self = Self::int(1);
    /// `ptr`.
    pub const PTR: Self = Self::Scalar(Scalar::Ptr);

    /// An integer of so many bits.
    pub const fn int(bits: u32) -> Self {
        Self::Scalar(Scalar::Int(bits))
    }

    /// What its lanes hold, if it is a scalar or a vector.
    pub fn element(&self) -> Option<Scalar> {
        match *self {
            Self::Scalar(element) | Self::Vector(_, element) => Some(element),
            _ => None,
        }
    }

    /// Its length, if it is a vector.
    pub fn length(&self) -> Option<u32> {
        match *self {
            Self::Vector(length, _) => Some(length),
            _ => None,
        }
    }

    /// A vector of this length, or with none a scalar.
    pub fn of(length: Option<u32>, element: Scalar) -> Self {
        length.map_or(Self::Scalar(element), |it| Self::Vector(it, element))
    }

    /// The type with as many lanes, that holds `element`.
    pub fn with_element(&self, element: Scalar) -> Self {
        Self::of(self.length(), element)
    }

    /// The bits of all its lanes, if it is a scalar or a vector.
    pub fn bits(&self) -> Option<u32> {
        Some(self.element()?.bits() * self.length().unwrap_or(1))
    }

    /// How many lanes it has in all.
    pub fn lanes(&self) -> usize {
        match self {
            Self::Void => 0,
            Self::Scalar(_) => 1,
            Self::Vector(length, _) => *length as usize,
            Self::Array(length, element) => element.lanes().saturating_mul(*length as usize),
            Self::Struct(fields, _) => fields
                .iter()
                .map(Self::lanes)
                .fold(0, usize::saturating_add),
        }
    }

    /// What each of its lanes holds.
    pub(super) fn scalars(&self) -> Vec<Scalar> {
        match self {
            Self::Array(length, element) => element.scalars().repeat(*length as usize),
            Self::Struct(fields, _) => fields.iter().flat_map(Self::scalars).collect(),
            _ => Vec::from_iter(self.element()).repeat(self.lanes()),
        }
    }

    /// The type of an aggregate's member, and the number of lanes before it.
    pub(super) fn member(&self, index: u32) -> Option<(&Self, usize)> {
        let index = index as usize;
        match self {
            Self::Array(length, element) if index < *length as usize => {
                Some((element, index * element.lanes()))
            }
            Self::Struct(fields, _) => Some((
                fields.get(index)?,
                fields[..index].iter().map(Self::lanes).sum(),
            )),
            _ => None,
        }
    }

    /// The member at a path of indices, and the number of lanes before it.
    pub(super) fn nested_member(&self, path: &[u32]) -> Option<(&Self, usize)> {
        path.iter().try_fold((self, 0), |(ty, before), &index| {
            ty.member(index).map(|(ty, more)| (ty, before + more))
        })
    }

    /// The most that any target aligns it to.
    pub fn alignment(&self) -> u64 {
        self.capped_alignment(u64::MAX)
    }

    fn capped_alignment(&self, cap: u64) -> u64 {
        match self {
            Self::Array(_, element) => element.capped_alignment(cap),
            Self::Struct(fields, false) => fields
                .iter()
                .map(|it| it.capped_alignment(cap))
                .max()
                .unwrap_or(1),
            _ => u64::from(self.bits().unwrap_or(1))
                .div_ceil(8)
                .next_power_of_two()
                .min(cap),
        }
    }

    /// The offset of each field, and then its size.
    fn capped_offsets(&self, cap: u64) -> Vec<u64> {
        let size = |it: &Self| it.capped_offsets(cap).pop().unwrap_or(0);
        let (mut offsets, mut end) = (Vec::new(), u64::from(self.bits().unwrap_or(0)).div_ceil(8));
        match self {
            Self::Array(length, element) => end = size(element) * u64::from(*length),
            Self::Struct(fields, is_packed) => {
                for field in &**fields {
                    let offset = end.next_multiple_of(if *is_packed {
                        1
                    } else {
                        field.capped_alignment(cap)
                    });
                    offsets.push(offset);
                    end = offset + size(field);
                }
            }
            _ => {}
        }
        offsets.push(end.next_multiple_of(self.capped_alignment(cap)));
        offsets
    }

    /// The offset of each field and then its size, unless they differ from target to target.
    pub(super) fn offsets(&self) -> Result<Vec<u64>, String> {
        let offsets = self.capped_offsets(LEAST_CAP);
        match offsets == self.capped_offsets(u64::MAX) {
            true => Ok(offsets),
            false => Err(format!(
                "the layout of `{self}`, which depends on the target"
            )),
        }
    }

    /// The distance between two elements of this type.
    pub(super) fn stride(&self) -> Result<u64, String> {
        Ok(self.offsets()?.pop().unwrap_or(0))
    }

    /// The bytes that an object of this type has on every target.
    pub(super) fn size(&self) -> Result<u64, String> {
        self.bits()
            .map_or_else(|| self.stride(), |it| Ok(it.div_ceil(8).into()))
    }

    /// Its name within that of an intrinsic, such as `v4i8`.
    pub fn mangled(&self) -> String {
        let element = match self.element() {
            Some(Scalar::Int(bits)) => format!("i{bits}"),
            Some(Scalar::Float(bits)) => format!("f{bits}"),
            Some(Scalar::Ptr) => "p0".to_owned(),
            None => "aggregate".to_owned(),
        };
        self.length()
            .map_or(element.clone(), |it| format!("v{it}{element}"))
    }
}

impl fmt::Display for Scalar {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Int(bits) => write!(f, "i{bits}"),
            Self::Float(16) => f.write_str("half"),
            Self::Float(32) => f.write_str("float"),
            Self::Float(_) => f.write_str("double"),
            Self::Ptr => f.write_str("ptr"),
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Void => f.write_str("void"),
            Self::Scalar(scalar) => scalar.fmt(f),
            Self::Vector(length, element) => write!(f, "<{length} x {element}>"),
            Self::Array(length, element) => write!(f, "[{length} x {element}]"),
            Self::Struct(fields, false) => write!(f, "{{ {} }}", super::print::list(&**fields)),
            Self::Struct(fields, true) => write!(f, "<{{ {} }}>", super::print::list(&**fields)),
        }
    }
}
