//! Lanes, wide integers and soft floats in Tribunal's IR, for the lowerings of other compilers' IRs.
//!
//! A lane is an integer, which for a float holds its bits. Operations go by the names of CLIF's opcodes.

pub(crate) mod emitter;
pub(crate) mod float;
pub(crate) mod float_format;
pub(crate) mod int;
pub(crate) mod integer;
mod soft_float;

pub(crate) type Lanes<'e> = smallvec::SmallVec<[int::Int<'e>; 2]>;
