//! A whole program: its functions and its constant data.

use cranelift_entity::{PrimaryMap, entity_impl};
use serde::{Deserialize, Serialize};

use crate::{Function, Type};

/// A function of a [`Module`].
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct FuncId(u32);
entity_impl!(FuncId, "fn");

/// A piece of constant data in a [`Module`].
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct DataId(u32);
entity_impl!(DataId, "data");

/// Something in a module that has a name and an address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Symbol {
    /// A function, whose address can only be called.
    Function(FuncId),
    /// Data, whose address can only be read.
    Data(DataId),
}

/// A program, which starts at the function `main`, of type `() -> i64`.
///
/// Functions and data share one namespace. A name is made of `_ $ . :`, ASCII letters and digits,
/// and visible characters beyond ASCII.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Module {
    /// The functions.
    pub functions: PrimaryMap<FuncId, Function>,
    /// The constant data.
    pub data: PrimaryMap<DataId, Data>,
}

impl Module {
    /// The function named `main`, which a verified module has.
    pub fn main(&self) -> Option<FuncId> {
        let mut functions = self.functions.iter();
        functions.find_map(|(id, function)| (function.name == "main").then_some(id))
    }

    /// The name of a function or of data.
    pub fn name(&self, symbol: Symbol) -> &str {
        match symbol {
            Symbol::Function(id) => &self.functions[id].name,
            Symbol::Data(id) => &self.data[id].name,
        }
    }
}

pub(crate) fn is_name_character(character: char) -> bool {
    if character.is_ascii() {
        character.is_ascii_alphanumeric() || matches!(character, '_' | '$' | '.' | ':')
    } else {
        !character.is_whitespace()
            && !character.is_control()
            && character != char::REPLACEMENT_CHARACTER
    }
}

/// Bytes that a program can read and not write.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Data {
    /// Its name, unique in the module.
    pub name: String,
    /// Its contents, little-endian and without padding.
    pub items: Vec<DataItem>,
}

/// A part of some [`Data`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum DataItem {
    /// A number, with its bits as [`Type::wrap`] gives them.
    Number(Type, i64),
    /// A string: its length as an `i64`, then its bytes.
    Str(#[serde(with = "serde_bytes")] Vec<u8>),
    /// Eight bytes that hold an address.
    Address(Symbol),
}

impl Data {
    /// The bytes, with zeros in place of each address, and the offset at which each address goes.
    pub fn image(&self) -> (Vec<u8>, Vec<(usize, Symbol)>) {
        let mut bytes = Vec::new();
        let mut addresses = Vec::new();
        for item in &self.items {
            match item {
                DataItem::Number(ty, bits) => {
                    bytes.extend(&bits.to_le_bytes()[..ty.bytes() as usize]);
                }
                DataItem::Str(text) => {
                    bytes.extend((text.len() as u64).to_le_bytes());
                    bytes.extend(text);
                }
                DataItem::Address(symbol) => {
                    addresses.push((bytes.len(), *symbol));
                    bytes.extend([0; 8]);
                }
            }
        }
        (bytes, addresses)
    }
}
