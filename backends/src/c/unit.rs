//! One module as C: its data, its functions, and the way into them.
//!
//! A tail call of the function itself is a `goto`. Any other that could make the stack grow without
//! bound goes through a trampoline, so that it takes no stack however the C is compiled.

use std::fmt::{self, Display, Formatter, Write};

use tribunal_ir::{
    Callee, Data, DataId, DataItem, FuncId, Function, Inst, Module, SecondaryMap, Slot, Symbol,
    Terminator, Type, Value,
};

use super::function::Definition;
use super::layout::Object;
use super::objects::Objects;
use super::operand::{Operand, Sign, c_type};
use super::{Form, Style, list};
use crate::profile::{Guards, Profile};

/// C99 promises 4,095 characters to a literal and to a line, and a byte takes up to four.
const LONGEST_LITERAL: usize = 1000;

/// A run whose frames could not add up to this needs no watch on its stack.
const SHALLOW_BYTES: usize = 256 << 20;

/// One whose frames could not add up to this fits the stack that any process starts with.
const USUAL_STACK_BYTES: usize = 4 << 20;

/// The most that a call of each function would take, all together.
fn frame_bytes(module: &Module) -> usize {
    let frame = |it: &Function| {
        16 * it.values.len() + it.slots.values().map(|&size| size as usize).sum::<usize>()
    };
    module.functions.values().map(frame).sum()
}

/// Whether `function` calls the function `id`, or takes its address.
fn mentions(function: &Function, id: FuncId) -> bool {
    let callee = Callee::Function(id);
    function.values.values().any(|it| match &it.inst {
        Inst::Call(call) => call.callee == callee,
        inst => *inst == Inst::Address(Symbol::Function(id)),
    }) || (function.blocks.values())
        .any(|it| matches!(&it.terminator, Terminator::TailCall(call) if call.callee == callee))
}

pub(super) struct Unit<'a> {
    pub(super) module: &'a Module,
    pub(super) style: &'a Style,
    /// Keeps its names apart from those of the file's other programs.
    pub(super) prefix: String,
    pub(super) profile: Option<Profile>,
    pub(super) objects: Objects,
    /// That of parameters, results and arrays.
    pub(super) sign: Sign,
    /// Whether the run is known to leave room on the stack.
    pub(super) is_shallow: bool,
    has_globals: bool,
    /// For each function, whether it may return with a tail call pending.
    bounces: SecondaryMap<FuncId, bool>,
}

impl Display for Unit<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for (id, data) in &self.module.data {
            self.data(f, id, data)?;
        }
        let main = self.main();
        for slot in self.module.functions[main]
            .slots
            .keys()
            .filter(|_| self.has_globals)
        {
            writeln!(f, "{}{}", self.storage(), self.slot_declaration(main, slot))?;
        }
        let definitions = self
            .module
            .functions
            .keys()
            .map(|id| Definition::new(self, id));
        let definitions: Vec<_> = definitions.collect();
        for definition in definitions.iter().filter(|it| self.needs_prototype(it.id)) {
            writeln!(f, "{};", definition.prototype())?;
        }
        let gap = if self.style.has(Form::Standalone) {
            ""
        } else {
            "\n"
        };
        definitions.iter().try_for_each(|it| write!(f, "{gap}{it}"))
    }
}

impl<'a> Unit<'a> {
    pub(super) fn new(module: &'a Module, style: &'a Style, prefix: String) -> Self {
        let needs_profile = [Form::Unguarded, Form::Typed, Form::Standalone]
            .iter()
            .any(|&it| style.has(it));
        let profile = needs_profile.then(|| Profile::of(module)).flatten();
        let sign = if style.has(Form::Unguarded) {
            Sign::Signed
        } else {
            Sign::Unsigned
        };
        let typed = profile.as_ref().filter(|_| style.has(Form::Typed));
        let mut unit = Self {
            objects: typed
                .map(|it| Objects::new(module, it, style, sign))
                .unwrap_or_default(),
            is_shallow: profile
                .as_ref()
                .is_some_and(|it| it.depth.saturating_mul(frame_bytes(module)) < SHALLOW_BYTES),
            has_globals: false,
            bounces: SecondaryMap::new(),
            module,
            style,
            prefix,
            profile,
            sign,
        };
        unit.has_globals = style.has(Form::Globals) && !unit.is_named(unit.main());
        for (id, function) in &module.functions {
            unit.bounces[id] = function
                .blocks
                .values()
                .any(|block| match &block.terminator {
                    Terminator::TailCall(call) if call.callee != Callee::Function(id) => {
                        unit.needs_trampoline(id, call.callee) || unit.may_bounce(call.callee)
                    }
                    _ => false,
                });
        }
        unit
    }

    pub(super) fn needs_deep_stack(&self) -> bool {
        let depth = self.profile.as_ref().map(|it| it.depth);
        let depth = depth.or_else(|| Some(Profile::of(self.module)?.depth));
        depth.is_none_or(|it| it.saturating_mul(frame_bytes(self.module)) >= USUAL_STACK_BYTES)
    }

    fn main(&self) -> FuncId {
        self.module.main().expect("a verified module has a main")
    }

    /// Whether any code or data may refer to a function. Only of `main` is that worth finding out.
    fn is_named(&self, id: FuncId) -> bool {
        let address = DataItem::Address(Symbol::Function(id));
        self.module.functions[id].name != "main"
            || self.module.functions.values().any(|it| mentions(it, id))
            || (self.module.data.values()).any(|it| it.items.contains(&address))
    }

    /// A report has only the prototypes of functions that are used before they are defined.
    fn needs_prototype(&self, id: FuncId) -> bool {
        match self.style.has(Form::Standalone) && self.bounces.values().all(|it| !it) {
            true => (self.module.functions.iter()).any(|(user, it)| user < id && mentions(it, id)),
            false => self.is_named(id),
        }
    }

    /// The identifier of a symbol. Its number keeps it apart from every other, and from C's own.
    pub(super) fn name(&self, symbol: Symbol) -> String {
        if self.style.has(Form::Standalone) {
            return match symbol {
                Symbol::Function(id) if id == self.main() => format!("{}test", self.prefix),
                Symbol::Function(id) => format!("{}{id}", self.prefix),
                Symbol::Data(id) => {
                    format!("{}{}", self.prefix, id.to_string().replace("data", "g"))
                }
            };
        }
        let legible = self.module.name(symbol).chars().take(40);
        let legible: String = legible
            .map(|c| if c.is_ascii_alphanumeric() { c } else { '_' })
            .collect();
        match symbol {
            Symbol::Function(id) => format!("{}{id}_{legible}", self.prefix),
            Symbol::Data(id) => format!("{}{id}_{legible}", self.prefix),
        }
    }

    pub(super) fn object_name(&self, object: Object) -> String {
        match object {
            Object::Data(id) => self.name(Symbol::Data(id)),
            Object::Slot(id, slot) if self.has_global_slots(id) => {
                format!("{}global_{slot}", self.prefix)
            }
            Object::Slot(_, slot) => slot.to_string(),
        }
    }

    pub(super) fn has_global_slots(&self, id: FuncId) -> bool {
        self.has_globals && self.module.functions[id].name == "main"
    }

    pub(super) fn storage(&self) -> &'static str {
        if self.style.has(Form::Extern) {
            ""
        } else {
            "static "
        }
    }

    pub(super) fn slot_declaration(&self, id: FuncId, slot: Slot) -> String {
        let (object, size) = (
            Object::Slot(id, slot),
            self.module.functions[id].slots[slot],
        );
        let name = self.object_name(object);
        match self.objects.layouts.get(&object) {
            Some(layout) => layout.declaration(&name),
            None => format!("char {name}[{}];", size.max(1)),
        }
    }

    pub(super) fn result_type(&self, result: Option<Type>) -> &'static str {
        result.map_or("void", |ty| c_type(ty, self.sign))
    }

    pub(super) fn guards(&self, id: FuncId, value: Value) -> Guards {
        let is_unguarded =
            self.style.has(Form::Unguarded) && !self.style.kept.contains(&(id, value));
        let profile = self.profile.as_ref().filter(|_| is_unguarded);
        profile.map_or(Guards::ALL, |it| it.guards(id, value))
    }

    /// The type and the literals of data that a report can show as an array of numbers. Memory in the
    /// IR is little-endian.
    fn numbers(&self, data: &Data) -> Option<(Type, Vec<Operand>)> {
        let &DataItem::Number(ty, _) = data.items.first()? else {
            return None;
        };
        let literal = |item: &DataItem| match *item {
            DataItem::Number(own, bits)
                if own == ty && !(ty.is_float() && ty.float_from_bits(bits).is_nan()) =>
            {
                Operand::literal(ty, bits, self.sign, self.style.has(Form::Gnu))
            }
            _ => None,
        };
        let is_report = self.style.has(Form::Standalone) && !self.style.is_big_endian;
        let literals: Option<Vec<_>> = data.items.iter().map(literal).collect();
        Some((ty, literals.filter(|_| is_report)?))
    }

    fn data(&self, f: &mut Formatter<'_>, id: DataId, data: &Data) -> fmt::Result {
        let (bytes, addresses) = data.image();
        let is_constant = addresses.is_empty() && !self.style.has(Form::Extern);
        let name = self.name(Symbol::Data(id));
        write!(
            f,
            "{}{}",
            self.storage(),
            if is_constant { "const " } else { "" }
        )?;
        if let Some(layout) = self.objects.layouts.get(&Object::Data(id)) {
            return writeln!(f, "{}", layout.declaration(&name));
        }
        if let Some((ty, numbers)) = self.numbers(data) {
            return writeln!(
                f,
                "{} {name}[] = {{{}}};",
                c_type(ty, self.sign),
                list(numbers)
            );
        }
        if bytes.len() > LONGEST_LITERAL {
            writeln!(f, "u8 {name}[] = {{")?;
            for line in bytes.chunks(24) {
                line.iter().try_for_each(|byte| write!(f, "{byte},"))?;
                writeln!(f)?;
            }
            return writeln!(f, "}};");
        }
        write!(f, "char {name}[] = \"")?;
        for byte in bytes {
            match byte {
                b' '..=b'~' if !b"\"\\?".contains(&byte) => write!(f, "{}", char::from(byte))?,
                _ => write!(f, "\\{byte:03o}")?,
            }
        }
        writeln!(f, "\";")
    }

    /// The statements that put addresses into data, which no initialiser can do, and then declare
    /// `result` as that of `main`.
    pub(super) fn entry(&self) -> String {
        let mut text = String::new();
        for (id, data) in &self.module.data {
            let name = self.name(Symbol::Data(id));
            for (offset, symbol) in data.image().1 {
                let word = format!("u64 word = ADDRESS({});", self.name(symbol));
                _ = writeln!(
                    text,
                    "    {{ {word} rt_copy({name} + {offset}, &word, 8); }}"
                );
            }
        }
        _ = writeln!(
            text,
            "    i64 result = {}();",
            self.name(Symbol::Function(self.main()))
        );
        let trampoline =
            self.trampoline(Callee::Function(self.main()), "result = ", Some(Type::I64));
        text.extend(trampoline.map(|it| format!("    {it}\n")));
        text
    }

    /// Tail calls that only go to earlier functions cannot form a cycle.
    pub(super) fn needs_trampoline(&self, caller: FuncId, callee: Callee) -> bool {
        !self.is_shallow || !matches!(callee, Callee::Function(id) if id < caller)
    }

    fn may_bounce(&self, callee: Callee) -> bool {
        match callee {
            Callee::Function(id) => self.bounces[id],
            Callee::Indirect(_) => self.bounces.values().any(|&it| it),
            Callee::Builtin(_) => false,
        }
    }

    /// The statement that runs the tail calls that a call of `callee` may have left pending.
    pub(super) fn trampoline(
        &self,
        callee: Callee,
        assignment: &str,
        result: Option<Type>,
    ) -> Option<String> {
        let thunk = || {
            format!(
                "(({} (*)(void))rt_take_pending())",
                self.result_type(result)
            )
        };
        self.may_bounce(callee)
            .then(|| format!("while (rt_pending) {assignment}{}();", thunk()))
    }
}
