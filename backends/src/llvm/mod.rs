//! The IR as LLVM IR without undefined behaviour, which makes LLVM a judge.
//!
//! Addresses stay integers, and memory stays little-endian on every target.

mod function;
mod operation;
mod runtime;

use std::collections::BTreeSet;
use std::fmt::{Display, Write};

use tribunal_ir::{Callee, FuncId, Module, Symbol, Terminator, Type};

use crate::profile::Profile;
pub use runtime::{IMAGE_BASE, System, runtime};

/// The start of a program's own symbols, so that none is taken for a function of the C library.
const PREFIX: &str = "t.";

/// How a module is written.
#[derive(Clone, Copy, Debug, Default)]
pub struct Style {
    /// The major version of the LLVM that is to read it. With 0, any from 15 does.
    pub version: u32,
    /// Whether the target has the most significant byte first.
    pub is_big_endian: bool,
    /// Whether an operation has only the guards that this run needs, and every flag that holds in it.
    pub is_unguarded: bool,
}

/// A verified module as a file whose `@main` returns an `i64`. It calls the routines of [`runtime`].
pub fn emit(module: &Module, style: Style) -> String {
    let mut unit = Unit::new(module, style, PREFIX);
    let mut text = unit.definitions(&[]);
    text.push_str("define i64 @main() {\n");
    // No constant can hold an address with its bytes turned round.
    for (id, data) in &module.data {
        for (index, (offset, symbol)) in data.image().1.into_iter().enumerate() {
            let (place, value) = (
                format!("%{id}.{index}"),
                format!("ptrtoint (ptr {} to i64)", unit.name(symbol)),
            );
            _ = writeln!(
                text,
                "  {place} = getelementptr i8, ptr {}, i64 {offset}",
                unit.name(Symbol::Data(id))
            );
            let value = match style.is_big_endian {
                true => {
                    _ = writeln!(
                        text,
                        "  {place}.swapped = {}",
                        unit.intrinsic("bswap.i64", "i64", &[format!("i64 {value}")])
                    );
                    format!("{place}.swapped")
                }
                false => value,
            };
            _ = writeln!(text, "  store i64 {value}, ptr {place}, align 1");
        }
    }
    let main = module.main().expect("it has been verified");
    _ = writeln!(
        text,
        "  %result = call i64 {}()",
        unit.name(Symbol::Function(main))
    );
    let finish = unit.finish_tail_calls(Callee::Function(main), Some(Type::I64), "%result");
    text += &finish.map_or("  ret i64 %result\n}\n".to_owned(), |it| {
        format!("  %last = {it}\n  ret i64 %last\n}}\n")
    });
    text.extend(unit.declarations);
    text
}

/// What the functions of one file share.
struct Unit<'a> {
    module: &'a Module,
    style: Style,
    prefix: &'static str,
    profile: Option<Profile>,
    /// The functions that may return with a tail call pending.
    defers: BTreeSet<FuncId>,
    /// The lines and the small functions that follow the module's own.
    declarations: BTreeSet<String>,
}

impl<'a> Unit<'a> {
    fn new(module: &'a Module, style: Style, prefix: &'static str) -> Self {
        let defers = module.functions.iter().filter(|&(id, function)| {
            let mut terminators = function.blocks.values().map(|it| &it.terminator);
            terminators.any(|it| matches!(it, Terminator::TailCall(call) if call.callee != Callee::Function(id)))
        });
        Self {
            module,
            style,
            prefix,
            profile: style.is_unguarded.then(|| Profile::of(module)).flatten(),
            defers: defers.map(|(id, _)| id).collect(),
            declarations: BTreeSet::new(),
        }
    }

    /// The data, which LLVM may not take for constant, and the functions other than those `left_out`.
    fn definitions(&mut self, left_out: &[&str]) -> String {
        let mut text = String::new();
        for (id, data) in &self.module.data {
            let bytes = data.image().0;
            let escaped = String::from_iter(bytes.iter().map(|it| format!("\\{it:02X}")));
            _ = writeln!(
                text,
                "{} = global [{} x i8] c\"{escaped}\"",
                self.name(Symbol::Data(id)),
                bytes.len()
            );
        }
        for (id, function) in &self.module.functions {
            if !left_out.contains(&&function.name[..]) {
                text += &function::define(self, id);
            }
        }
        text
    }

    fn name(&self, symbol: Symbol) -> String {
        let name = [self.prefix, self.module.name(symbol)].concat();
        match name
            .chars()
            .all(|it| it.is_ascii_alphanumeric() || "._$".contains(it))
        {
            true => format!("@{name}"),
            false => format!("@\"{name}\""),
        }
    }

    /// A call of a function that is declared here. Each of `args` has its type.
    fn external(&mut self, name: &str, result: &str, args: &[String]) -> String {
        let types = args.iter().filter_map(|it| it.split(' ').next());
        if !name.starts_with(self.prefix) {
            self.declarations
                .insert(format!("declare {result} @{name}({})\n", list(types)));
        }
        format!("call {result} @{name}({})", list(args))
    }

    fn intrinsic(&mut self, name: &str, result: &str, args: &[String]) -> String {
        self.external(&format!("llvm.{name}"), result, args)
    }

    /// The call that makes the tail calls which `callee` may have left pending, and gives the last result.
    /// Only some targets can make a tail call of any function without using stack.
    fn finish_tail_calls(
        &mut self,
        callee: Callee,
        ty: Option<Type>,
        result: &str,
    ) -> Option<String> {
        let may_defer = match callee {
            Callee::Function(id) => self.defers.contains(&id),
            Callee::Indirect(_) => !self.defers.is_empty(),
            Callee::Builtin(_) => false,
        };
        let name = result_name(ty.filter(|_| may_defer));
        let [param, phi, assign, value] = match ty {
            Some(_) => [
                format!("{name} %first"),
                format!("  %last = phi {name} [ %first, %entry ], [ %next, %again ]\n"),
                "%next = ".into(),
                " %last".into(),
            ],
            None => Default::default(),
        };
        may_defer.then(|| {
            self.declarations.insert("@tail.pending = internal global ptr null\n".to_owned());
            self.declarations.insert(format!(
                "define internal {name} @tail.finish.{name}({param}) {{\nentry:\n  br label %test\ntest:\n{phi}  \
                 %pending = load ptr, ptr @tail.pending\n  %is_done = icmp eq ptr %pending, null\n  \
                 br i1 %is_done, label %done, label %again\nagain:\n  store ptr null, ptr @tail.pending\n  \
                 {assign}call {name} %pending()\n  br label %test\ndone:\n  ret {name}{value}\n}}\n"
            ));
            format!("call {name} @tail.finish.{name}({})", ty.map(|_| format!("{name} {result}")).unwrap_or_default())
        })
    }
}

fn type_name(ty: Type) -> &'static str {
    match ty {
        Type::F32 => "float",
        Type::F64 => "double",
        integer => integer.name(),
    }
}

fn result_name(ty: Option<Type>) -> &'static str {
    ty.map_or("void", type_name)
}

fn list(items: impl IntoIterator<Item = impl Display>) -> String {
    Vec::from_iter(items.into_iter().map(|it| it.to_string())).join(", ")
}
