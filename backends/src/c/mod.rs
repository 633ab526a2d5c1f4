//! The IR as one C file without undefined behaviour, which makes any C compiler a judge.
//!
//! Each value is a variable of an unsigned or floating type, and each block a label. A tail call of
//! the function itself is a `goto`. Any other goes through a trampoline, so that it takes no stack
//! however the C is compiled.

mod expression;
mod function;

use std::fmt::{self, Display, Formatter};

use tribunal_ir::{Callee, Data, DataId, FuncId, HEAP_LIMIT, Module, Symbol, Terminator, Type};

use crate::REPORT_VARIABLE;
use function::Definition;

const PRELUDE: &str = include_str!("prelude.c");

/// C99 promises 4,095 characters to a literal and to a line, and a byte takes up to four.
const LONGEST_LITERAL: usize = 1000;

/// A verified module as a self-contained C program that behaves as a native executable does.
pub fn emit_c(module: &Module) -> String {
    let bounces = module.functions.iter().map(|(id, function)| {
        function.blocks.values().any(|block| {
            matches!(&block.terminator, Terminator::TailCall(call) if call.callee != Callee::Function(id))
        })
    });
    let bounces: Vec<_> = bounces.collect();
    let unit = Unit {
        module,
        any_bounces: bounces.contains(&true),
        bounces,
    };
    unit.to_string()
}

/// A translation unit.
struct Unit<'a> {
    module: &'a Module,
    /// For each function, whether it may return with a tail call pending.
    bounces: Vec<bool>,
    any_bounces: bool,
}

impl Display for Unit<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "#define HEAP_LIMIT {HEAP_LIMIT}u")?;
        writeln!(f, "#define REPORT_VARIABLE \"{REPORT_VARIABLE}\"")?;
        writeln!(f, "{PRELUDE}")?;
        for (id, data) in &self.module.data {
            self.data(f, id, data)?;
        }
        for id in self.module.functions.keys() {
            writeln!(f, "{};", Definition::new(self, id).prototype())?;
        }
        for id in self.module.functions.keys() {
            write!(f, "\n{}", Definition::new(self, id))?;
        }
        self.start(f)
    }
}

impl Unit<'_> {
    /// The identifier of a symbol. Its number keeps it apart from every other, and from C's own.
    fn name(&self, symbol: Symbol) -> String {
        let legible = self.module.name(symbol).chars().take(40);
        let legible: String = legible
            .map(|c| if c.is_ascii_alphanumeric() { c } else { '_' })
            .collect();
        match symbol {
            Symbol::Function(id) => format!("{id}_{legible}"),
            Symbol::Data(id) => format!("{id}_{legible}"),
        }
    }

    fn function_name(&self, id: FuncId) -> String {
        self.name(Symbol::Function(id))
    }

    fn data(&self, f: &mut Formatter<'_>, id: DataId, data: &Data) -> fmt::Result {
        let (bytes, addresses) = data.image();
        let constant = if addresses.is_empty() { "const " } else { "" };
        let name = self.name(Symbol::Data(id));
        if bytes.len() > LONGEST_LITERAL {
            writeln!(f, "static {constant}u8 {name}[] = {{")?;
            for line in bytes.chunks(24) {
                line.iter().try_for_each(|byte| write!(f, "{byte},"))?;
                writeln!(f)?;
            }
            return writeln!(f, "}};");
        }
        write!(f, "static {constant}char {name}[] = \"")?;
        for byte in bytes {
            match byte {
                b' '..=b'~' if !b"\"\\?".contains(&byte) => write!(f, "{}", char::from(byte))?,
                _ => write!(f, "\\{byte:03o}")?,
            }
        }
        writeln!(f, "\";")
    }

    /// The function that puts addresses into data, which no initialiser can do, and calls `main`.
    fn start(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "\nstatic u64 rt_start(void) {{\n    u64 word;")?;
        for (id, data) in &self.module.data {
            let name = self.name(Symbol::Data(id));
            for (offset, symbol) in data.image().1 {
                writeln!(f, "    word = ADDRESS({});", self.name(symbol))?;
                writeln!(f, "    memcpy({name} + {offset}, &word, 8);")?;
            }
        }
        let main = self.module.main().expect("a verified module has a main");
        writeln!(f, "    word = {}();", self.function_name(main))?;
        self.trampoline(f, Callee::Function(main), "word = ", Some(Type::I64))?;
        writeln!(f, "    return word;\n}}")
    }

    /// Runs the tail calls that a call of `callee` may have left pending.
    fn trampoline(
        &self,
        f: &mut Formatter<'_>,
        callee: Callee,
        assignment: &str,
        result: Option<Type>,
    ) -> fmt::Result {
        let may_bounce = match callee {
            Callee::Function(id) => self.bounces[id.as_u32() as usize],
            Callee::Indirect(_) => self.any_bounces,
            Callee::Builtin(_) => false,
        };
        if may_bounce {
            let thunk = format!("(({} (*)(void))rt_take_pending())", result_type(result));
            writeln!(f, "    while (rt_pending) {assignment}{thunk}();")?;
        }
        Ok(())
    }
}

/// The C type of a variable. Integers are unsigned, because only those wrap.
fn c_type(ty: Type) -> &'static str {
    match ty {
        Type::I8 => "u8",
        Type::I16 => "u16",
        Type::I32 => "u32",
        Type::I64 => "u64",
        Type::F32 | Type::F64 => ty.name(),
    }
}

fn result_type(result: Option<Type>) -> &'static str {
    result.map_or("void", c_type)
}
