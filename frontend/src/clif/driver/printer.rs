//! The driver's code for printing values as CLIF's literals, as `print.rs` does outside it.
//!
//! A *format* is data that says what to do with a buffer: a list of steps, each a string to print,
//! the offset of a lane, and a function to apply to that lane. The last step has a negative offset
//! and no function.

use cranelift_codegen::ir::{AbiParam, Signature, Type};
use rustc_hash::FxHashMap;
use tribunal_ir::{Builtin, Callee, Data, DataId, DataItem, FuncId, Module, Symbol};

use crate::clif::value;
use crate::lanes::emitter::Emitter;
use crate::lanes::float::is_nan;
use crate::lanes::float_format::Format;
use crate::lanes::int::Int;

/// The formats that print the arguments, print the results, and settle the results' NaNs.
pub(super) type Formats = [DataId; 3];

/// Adds each function and piece of data to the module when it is first asked for.
pub(super) struct Printer<'m> {
    module: &'m mut Module,
    functions: FxHashMap<String, FuncId>,
    data: FxHashMap<String, DataId>,
}

/// A format in the making.
#[derive(Default)]
struct Steps {
    items: Vec<DataItem>,
    text: String,
}

impl Steps {
    fn push(&mut self, offset: i32, action: Option<FuncId>) {
        let text = std::mem::take(&mut self.text).into_bytes();
        let offset = DataItem::Number(tribunal_ir::Type::I64, offset.into());
        self.items.extend([DataItem::Str(text), offset]);
        (self.items).extend(action.map(|it| DataItem::Address(Symbol::Function(it))));
    }

    fn finish(mut self) -> Vec<DataItem> {
        self.push(-1, None);
        self.items
    }
}

impl<'m> Printer<'m> {
    pub(super) fn new(module: &'m mut Module) -> Self {
        Self {
            module,
            functions: FxHashMap::default(),
            data: FxHashMap::default(),
        }
    }

    pub(super) fn define(&mut self, e: Emitter) -> FuncId {
        self.module.functions.push(e.finish())
    }

    /// A function of `params` words that gives nothing.
    fn function(
        &mut self,
        name: String,
        params: usize,
        body: impl FnOnce(&mut Self, &Emitter),
    ) -> FuncId {
        if let Some(&known) = self.functions.get(&name) {
            return known;
        }
        let e = Emitter::of_words(&name, params, false);
        body(self, &e);
        e.ret(None);
        let function = self.define(e);
        self.functions.insert(name, function);
        function
    }

    fn data(&mut self, key: String, items: impl FnOnce(&mut Self) -> Vec<DataItem>) -> DataId {
        if let Some(&known) = self.data.get(&key) {
            return known;
        }
        let items = items(self);
        let name = format!("text.{}", self.module.data.len());
        let data = self.module.data.push(Data { name, items });
        self.data.insert(key, data);
        data
    }

    pub(super) fn text<'e>(&mut self, e: &'e Emitter, text: &str) -> Int<'e> {
        let data = self.data(format!("text {text}"), |_| vec![DataItem::Str(text.into())]);
        e.address(Symbol::Data(data))
    }

    /// The formats of the signature that has this index.
    pub(super) fn formats(
        &mut self,
        signature: &Signature,
        index: usize,
        has_open_nans: bool,
    ) -> Formats {
        let (params, returns) = (&signature.params, &signature.returns);
        let args = self.data(format!("args {index}"), |it| it.list("(", params, ") -> "));
        let results = self.data(format!("results {index}"), |it| match returns.len() {
            1 => it.list("", returns, ""),
            _ => it.list("[", returns, "]"),
        });
        let nans = match has_open_nans {
            true => self.data(format!("nans {index}"), |it| it.canonicalise_all(returns)),
            false => self.data("nothing".to_owned(), |_| Steps::default().finish()),
        };
        [args, results, nans]
    }

    fn list(&mut self, open: &str, params: &[AbiParam], close: &str) -> Vec<DataItem> {
        let mut steps = Steps::default();
        steps.text.push_str(open);
        for (ty, offset) in value::layout(params) {
            steps.text.push_str(if offset > 0 { ", " } else { "" });
            steps.text.extend(ty.is_vector().then_some('['));
            for lane in lane_offsets(ty) {
                steps.text.extend((lane > 0).then_some(' '));
                steps.push(offset + lane, Some(self.print_lane(ty.lane_type())));
            }
            steps.text.extend(ty.is_vector().then_some(']'));
        }
        steps.text.push_str(close);
        steps.finish()
    }

    fn canonicalise_all(&mut self, returns: &[AbiParam]) -> Vec<DataItem> {
        let mut steps = Steps::default();
        for (ty, offset) in value::layout(returns).filter(|(ty, _)| ty.lane_type().is_float()) {
            let action = self.function(format!("settle.{}", ty.lane_type()), 1, |_, e| {
                let ([address], format) = (e.params(), Format::of_width(ty.lane_bits()));
                let lane = address.load(format.width, 0);
                address.store(is_nan(lane).select(lane.like(format.nan()), lane), 0);
            });
            lane_offsets(ty).for_each(|lane| steps.push(offset + lane, Some(action)));
        }
        steps.finish()
    }

    /// `walk(format, buffer)`
    pub(super) fn walker(&mut self) -> FuncId {
        self.function("walk".to_owned(), 2, |_, e| {
            let [format, buffer] = e.params();
            let print_and_skip = |string| {
                e.print(string);
                string + 8 + Int::load(string, 64, 0)
            };
            e.iterate(
                [print_and_skip(format)],
                |[step]| step.load(64, 0).sge(0),
                |[step]| {
                    let action = Callee::Indirect(step.load(64, 8).value());
                    e.call(action, &[buffer + step.load(64, 0)], None);
                    [print_and_skip(step + 16)]
                },
            );
        })
    }

    fn print_lane(&mut self, ty: Type) -> FuncId {
        self.function(format!("print.{ty}"), 1, |printer, e| {
            let [address] = e.params();
            let lane = address.load(ty.bits(), 0);
            if ty.is_float() {
                return printer.print_float(lane);
            }
            if ty.bits() == 128 {
                e.when(lane.sext(64).sext(128).ne(lane), || {
                    e.print(printer.text(e, "0x"));
                    printer.print_hex(lane, e.word(32));
                    e.ret(None);
                });
            }
            print_decimal(lane);
        })
    }

    fn print_float(&mut self, lane: Int) {
        let (e, format) = (lane.emitter, Format::of_width(lane.width()));
        let (magnitude, fraction) = (
            lane & format.magnitude_mask(),
            lane & format.fraction_mask(),
        );
        let mut either = |condition: Int, a, b| {
            e.print(condition.select(self.text(e, a), self.text(e, b)));
        };
        let is_special = magnitude.uge(format.infinity());
        e.when(is_special | lane.slt(0), || either(lane.slt(0), "-", "+"));
        e.when(magnitude.eq(0) | magnitude.eq(format.infinity()), || {
            either(is_special, "Inf", "0.0");
            e.ret(None);
        });
        e.when(is_special, || {
            let (quiet, signalling) = (self.text(e, "NaN"), self.text(e, "sNaN"));
            e.print((lane & format.quiet_bit()).select(quiet, signalling));
            let payload = lane & (format.quiet_bit() - 1);
            e.when(payload, || {
                e.print(self.text(e, ":0x"));
                let bits = e.word(format.width.into()) - payload.clz().zext(64);
                self.print_hex(payload, (bits + 3) >> 2);
            });
            e.ret(None);
        });
        let (biased, digits) = (
            (magnitude >> format.fraction).zext(64),
            (format.fraction + 3) / 4,
        );
        e.print(biased.select(self.text(e, "0x1."), self.text(e, "0x0.")));
        self.print_hex(fraction << (4 * digits - format.fraction), e.word(digits));
        e.print(self.text(e, "p"));
        print_decimal(biased.smax(1) - format.bias());
    }

    /// Prints the last `count` hexadecimal digits of `number`.
    fn print_hex(&mut self, number: Int, count: Int) {
        let function = self.function("print.hex".to_owned(), 3, |printer, e| {
            let digits = b"0123456789abcdef".map(|digit| DataItem::Str(vec![digit]));
            let digits = printer.data("digits".to_owned(), |_| digits.into());
            let [low, high, count] = e.params();
            e.iterate(
                [count],
                |[left]| left,
                |[left]| {
                    let at = left - 1;
                    let digit = (at & 16).select(high, low) >> (at << 2) & 15;
                    // Each digit is a string: its length, and one byte.
                    e.print(e.address(Symbol::Data(digits)) + digit * 9);
                    [at]
                },
            );
        });
        (number.emitter).call(Callee::Function(function), &[number.zext(128), count], None);
    }
}

fn print_decimal(number: Int) {
    (number.emitter).call(Callee::Builtin(Builtin::PrintInt), &[number.sext(64)], None);
}

fn lane_offsets(ty: Type) -> impl Iterator<Item = i32> {
    (0..ty.bytes() as i32).step_by(ty.lane_type().bytes() as usize)
}
