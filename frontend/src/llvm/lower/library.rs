//! The few functions of the C library by which a bug report shows its result.

use tribunal_ir::{BinaryOp, Builtin, Callee};

use super::lane::Lane;
use super::{Body, Covered};
use crate::lanes::emitter::Emitter;
use crate::lanes::int::Int;
use crate::llvm::{Instruction, Operand, Scalar, Type, Value};

pub(super) const FUNCTIONS: [&str; 4] = ["printf", "puts", "putchar", "abort"];

/// The runtime's `printf` has this many parameters after its format.
const MOST_ARGUMENTS: usize = 6;

impl<'e> Body<'_, '_, 'e> {
    /// A call of one of [`FUNCTIONS`]. Its result is open.
    pub(super) fn library_call(
        &mut self,
        name: &str,
        call: &Instruction,
        args: &[Vec<Lane<'e>>],
    ) -> Covered<Vec<Lane<'e>>> {
        let (e, uncovered) = (self.e, || format!("this call of `@{name}`"));
        let text = || self.constant_string(call.operands.get(1)?);
        let (format, numbers) = match (name, args) {
            ("printf", [_, rest @ ..]) if rest.len() <= MOST_ARGUMENTS => (text(), rest),
            ("puts", [_]) => (text().map(|it| it.replace('%', "%%") + "\n"), &[][..]),
            ("putchar", [_]) => (Some("%c".to_owned()), args),
            ("abort", []) => {
                self.stop_if(e.constant(8, 1), "it calls `@abort`");
                (Some(String::new()), args)
            }
            _ => (None, args),
        };
        self.print_formatted(&format.ok_or_else(uncovered)?, numbers)
            .ok_or_else(uncovered)?;
        let results = call.ty.scalars().into_iter();
        Ok(results.map(|it| Lane::constant(e, it, None)).collect())
    }

    /// The text up to the zero, if `pointer` is a constant array of characters.
    fn constant_string(&self, pointer: &Operand) -> Option<String> {
        let Value::Global(name) = &pointer.value else {
            return None;
        };
        let global = (self.shared.globals.iter()).find(|it| it.name == *name && it.is_constant)?;
        matches!(&global.initial.ty, Type::Array(_, element) if **element == Type::int(8))
            .then_some(())?;
        let lanes = global.initial.lanes()?.into_iter();
        let bytes = lanes.map(|it| Some(it?.low() as u8));
        let text = String::from_utf8(bytes.collect::<Option<_>>()?).ok()?;
        Some(text.split_once('\0')?.0.to_owned())
    }

    /// Gives nothing unless each directive is of an integer, and has an argument of its width.
    fn print_formatted(&mut self, mut format: &str, numbers: &[Vec<Lane<'e>>]) -> Option<()> {
        let (e, mut numbers) = (self.e, numbers.iter());
        while let Some((text, directive)) = format.split_once('%') {
            e.print(e.address(self.shared.text(text)));
            if let Some(rest) = directive.strip_prefix('%') {
                e.print(e.address(self.shared.text("%")));
                format = rest;
                continue;
            }
            let long = directive.strip_prefix("ll").or(directive.strip_prefix('l'));
            let (conversion, rest) = long.unwrap_or(directive).split_at_checked(1)?;
            let [number] = numbers.next()?[..] else {
                return None;
            };
            (number.scalar == Scalar::Int(if long.is_some() { 64 } else { 32 })).then_some(())?;
            self.stop_if(
                number.is_open,
                "it prints a value that is poison or undefined",
            );
            let (callee, bits) = match conversion {
                "d" | "i" => (Callee::Builtin(Builtin::PrintInt), number.bits.sext(64)),
                "u" => (self.digits(10), number.bits.zext(64)),
                "x" => (self.digits(16), number.bits.zext(64)),
                "c" if long.is_none() => {
                    print_byte(number.bits);
                    format = rest;
                    continue;
                }
                _ => return None,
            };
            e.call(callee, &[bits], None);
            format = rest;
        }
        e.print(e.address(self.shared.text(format)));
        Some(())
    }

    /// The function that prints an unsigned number in `radix`.
    fn digits(&mut self, radix: i128) -> Callee {
        let name = format!("digits{radix}");
        self.shared.function(name.clone(), |shared| {
            let e = Emitter::of_words(&name, 1, false);
            let [number] = e.params();
            let high = number.binary(BinaryOp::UDiv, radix);
            let itself = Callee::Function(shared.routines[&name]);
            e.when(high, || _ = e.call(itself, &[high], None));
            let digit = number - high * radix;
            let zero = digit
                .ult(10)
                .select(e.word(b'0'.into()), i128::from(b'a' - 10));
            print_byte(digit + zero);
            e.ret(None);
            e.finish()
        })
    }
}

fn print_byte(character: Int) {
    let (e, text) = (character.emitter, character.emitter.slot(9));
    text.store(e.word(1), 0);
    text.store(character.zext(8), 8);
    e.print(text);
}
