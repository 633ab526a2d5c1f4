//! The driver's table: a group for each run of invocations of one function, and then [`END`].
//!
//! A group is the words below, a string of records, and the function's name as a string. A record
//! is the kind of check, the arguments, and the results that the check mentions.

use cranelift_codegen::data_value::DataValue;
use cranelift_codegen::entity::EntityRef;
use cranelift_codegen::ir::AbiParam;
use tribunal_ir::{DataItem, FuncId, Symbol, Type};

use super::Driver;
use crate::clif::call_graph::symbol;
use crate::clif::{Check, Invocation, TestFile, value};

pub(super) const TRAMPOLINE: i32 = 0;
pub(super) const CALLEE: i32 = 8;
pub(super) const ARGS_SIZE: i32 = 16;
pub(super) const RESULTS_SIZE: i32 = 24;
pub(super) const ARGS_FORMAT: i32 = 32;
pub(super) const RESULTS_FORMAT: i32 = 40;
pub(super) const NANS_FORMAT: i32 = 48;
pub(super) const RECORDS: i32 = 56;

/// In place of a trampoline's number.
pub(super) const END: i128 = -1;

pub(super) const EQUALS: i128 = 0;
pub(super) const DIFFERS: i128 = 1;
pub(super) const PRINT: i128 = 2;

impl Driver {
    /// Makes `main` run these, which are among those of the file that it was built for.
    pub(in crate::clif) fn set_invocations<'a>(
        &mut self,
        file: &TestFile,
        invocations: impl IntoIterator<Item = &'a Invocation>,
    ) {
        let word = |number: usize| DataItem::Number(Type::I64, number as i64);
        let (mut items, mut invocations) = (Vec::new(), invocations.into_iter().peekable());
        while let Some(index) = invocations.peek().map(|it| it.function) {
            let Some(&Some(entry)) = self.entries.get(index) else {
                invocations.next();
                continue;
            };
            let function = &file.functions[index];
            let (params, returns) = (&function.signature.params, &function.signature.returns);
            let mut records = Vec::new();
            while let Some(invocation) = invocations.next_if(|it| it.function == index) {
                let kind = match invocation.check {
                    Check::Equals(_) => EQUALS,
                    Check::Differs(_) => DIFFERS,
                    Check::Print => PRINT,
                };
                records.extend((kind as i64).to_le_bytes());
                append(&mut records, &invocation.args, params, false);
                let expected = invocation.check.values().unwrap_or_default();
                append(&mut records, expected, returns, entry.has_open_nans);
            }
            items.extend([
                word(entry.trampoline),
                DataItem::Address(Symbol::Function(FuncId::new(index))),
                word(value::buffer_size(params)),
                word(value::buffer_size(returns)),
            ]);
            items.extend(match entry.formats {
                Some(formats) => formats.map(|format| DataItem::Address(Symbol::Data(format))),
                None => [0; 3].map(word),
            });
            let name = format!("%{}", symbol(function));
            items.extend([DataItem::Str(records), DataItem::Str(name.into_bytes())]);
        }
        items.push(DataItem::Number(Type::I64, END as i64));
        self.module.data[self.table].items = items;
    }
}

/// Appends a buffer for `params`, with zeros for the values that are missing.
fn append(records: &mut Vec<u8>, values: &[DataValue], params: &[AbiParam], canonicalises: bool) {
    for (index, param) in params.iter().enumerate() {
        let (ty, mut bits) = (
            param.value_type,
            values.get(index).map_or(0, value::to_bits),
        );
        if canonicalises {
            bits = value::canonicalise(bits, ty);
        }
        records.extend(bits.to_le_bytes().into_iter().take(value::room(ty)));
    }
}
