//! Checks that a module is well formed, so that nothing after it has to.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashSet;

use crate::analysis::{Cfg, Dominators};
use crate::builtin::SYMBOL_PREFIX;
use crate::function::dense_map;
use crate::module::is_name_character;
use crate::{
    Block, Call, Callee, DataItem, Edge, FuncId, Function, Inst, Module, Switch, Symbol,
    Terminator, Type, Value,
};

/// The bytes of stack slots that one function may have. No frame can then step over the guard
/// below the native stack.
const SLOT_BYTES_LIMIT: u64 = 1 << 24;

/// A way in which a module is not well formed.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{context}{message}")]
pub struct VerifyError {
    pub(crate) place: Place,
    context: String,
    pub(crate) message: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Place {
    Module,
    Symbol(Symbol),
    Value(FuncId, Value),
    Terminator(FuncId, Block),
}

type Check<T = ()> = Result<T, String>;

macro_rules! ensure {
    ($holds:expr, $($message:tt)*) => {
        let holds: bool = $holds;
        if !holds {
            return Err(format!($($message)*));
        }
    };
}

/// Checks names, types, edges, and that each definition dominates its uses.
pub fn verify(module: &Module) -> Result<(), VerifyError> {
    errors(module).next().map_or(Ok(()), Err)
}

/// As [`verify`], for a module that was well formed before these functions' bodies changed.
pub(crate) fn verify_bodies(module: &Module, changed: &[FuncId]) -> Result<(), VerifyError> {
    match changed.iter().all(|&id| check_body(module, id).is_ok()) {
        true => Ok(()),
        false => verify(module),
    }
}

/// The first error in each function and each piece of data, and then any in the whole.
pub(crate) fn errors(module: &Module) -> impl Iterator<Item = VerifyError> {
    let mut names = FxHashSet::default();
    let functions = module.functions.keys().map(Symbol::Function);
    let symbols = module.data.keys().map(Symbol::Data).chain(functions);
    symbols
        .filter_map(move |symbol| check_symbol(module, symbol, &mut names).err())
        .chain(check_main(module).err())
        .map(|(place, message)| {
            let name = |id| &module.functions[id].name;
            let context = match place {
                Place::Module => String::new(),
                Place::Symbol(symbol) => format!("@{}: ", module.name(symbol)),
                Place::Value(id, value) => format!("@{}, {value}: ", name(id)),
                Place::Terminator(id, block) => format!("@{}, end of {block}: ", name(id)),
            };
            VerifyError {
                place,
                context,
                message,
            }
        })
}

fn check_main(module: &Module) -> Result<(), (Place, String)> {
    let Some(main) = module.main() else {
        return Err((Place::Module, "there is no function `@main`".into()));
    };
    let signature = &module.functions[main].signature;
    if !signature.params.is_empty() || signature.result != Some(Type::I64) {
        let message = "`@main` must take nothing and return i64".into();
        return Err((Place::Symbol(Symbol::Function(main)), message));
    }
    Ok(())
}

fn check_symbol<'a>(
    module: &'a Module,
    symbol: Symbol,
    names: &mut FxHashSet<&'a str>,
) -> Result<(), (Place, String)> {
    let here = |message| (Place::Symbol(symbol), message);
    check_name(module.name(symbol), names).map_err(here)?;
    match symbol {
        Symbol::Data(id) => (module.data[id].items.iter())
            .try_for_each(|item| check_item(module, item))
            .map_err(here),
        Symbol::Function(id) => check_body(module, id),
    }
}

fn check_body(module: &Module, id: FuncId) -> Result<(), (Place, String)> {
    let function = &module.functions[id];
    let here = |message| (Place::Symbol(Symbol::Function(id)), message);
    let definitions = check_structure(function).map_err(here)?;
    let cfg = Cfg::new(function);
    let dominators = Dominators::new(&cfg);
    Checker {
        module,
        function,
        definitions,
        cfg,
        dominators,
    }
    .check_blocks(id)
}

fn check_name<'a>(name: &'a str, names: &mut FxHashSet<&'a str>) -> Check {
    let well_formed = !name.is_empty() && name.chars().all(is_name_character);
    ensure!(well_formed, "{name:?} is not a valid name");
    ensure!(
        !name.starts_with(SYMBOL_PREFIX),
        "names that start with `{SYMBOL_PREFIX}` are the runtime's"
    );
    ensure!(names.insert(name), "`@{name}` is defined twice");
    Ok(())
}

fn check_item(module: &Module, item: &DataItem) -> Check {
    match *item {
        DataItem::Number(ty, bits) => check_bits(ty, bits),
        DataItem::Str(_) => Ok(()),
        DataItem::Address(symbol) => check_exists(module, symbol),
    }
}

fn check_bits(ty: Type, bits: i64) -> Check {
    ensure!(
        ty.wrap(bits) == bits,
        "{bits} is not sign-extended from {ty}"
    );
    Ok(())
}

fn check_exists(module: &Module, symbol: Symbol) -> Check {
    let exists = match symbol {
        Symbol::Function(id) => module.functions.is_valid(id),
        Symbol::Data(id) => module.data.is_valid(id),
    };
    ensure!(exists, "{symbol:?} is not in the module");
    Ok(())
}

/// A point in a function: a block, and how many of its parameters and instructions come before.
type Point = (Block, u32);

/// Checks what the analyses rely on, and finds where each value is defined.
fn check_structure(function: &Function) -> Check<SecondaryMap<Value, Option<Point>>> {
    ensure!(!function.blocks.is_empty(), "there is no entry block");
    let slot_bytes: u64 = function.slots.values().map(|&size| u64::from(size)).sum();
    ensure!(
        slot_bytes <= SLOT_BYTES_LIMIT,
        "the slots take {slot_bytes} bytes, over the limit of {SLOT_BYTES_LIMIT}"
    );

    let mut definitions = dense_map(function.values.len(), None);
    for (block, data) in &function.blocks {
        for (index, &value) in data.params.iter().chain(&data.body).enumerate() {
            ensure!(function.values.is_valid(value), "{value} does not exist");
            let earlier = Option::replace(&mut definitions[value], (block, index as u32));
            ensure!(earlier.is_none(), "{value} is listed twice");
            let definition = &function.values[value];
            let is_param = matches!(definition.inst, Inst::Param) && definition.ty.is_some();
            ensure!(
                is_param == (index < data.params.len()),
                "{value} is out of place in {block}"
            );
        }
        for Edge { block, .. } in data.terminator.edges() {
            ensure!(function.blocks.is_valid(*block), "{block} does not exist");
        }
    }
    let params = function.blocks[Block::ENTRY].params.iter();
    let matching =
        params
            .map(|&param| function.ty(param))
            .eq(function.signature.params.iter().copied());
    ensure!(
        matching,
        "the entry block's parameters differ from the signature"
    );
    Ok(definitions)
}

/// What can be wrong with an operand.
enum Misuse {
    InNoBlock,
    NotDominated,
    NoResult,
}

impl Misuse {
    fn refuse((value, misuse): (Value, Self)) -> Check {
        Err(match misuse {
            Self::InNoBlock => format!("{value} is used but is in no block"),
            Self::NotDominated => "an operand's definition does not dominate this use".into(),
            Self::NoResult => format!("{value} is used but has no result"),
        })
    }
}

struct Checker<'a> {
    module: &'a Module,
    function: &'a Function,
    definitions: SecondaryMap<Value, Option<Point>>,
    cfg: Cfg,
    dominators: Dominators,
}

impl Checker<'_> {
    fn check_blocks(&self, id: FuncId) -> Result<(), (Place, String)> {
        for (block, data) in &self.function.blocks {
            for (index, &value) in (data.params.len() as u32..).zip(&data.body) {
                let mut uses = None;
                let inst = self.function.inst(value);
                inst.for_each_operand(|operand| self.note_use(operand, (block, index), &mut uses));
                uses.map_or_else(|| self.check_inst(value), Misuse::refuse)
                    .map_err(|message| (Place::Value(id, value), message))?;
            }
            let mut uses = None;
            let end = (block, u32::MAX);
            data.terminator
                .for_each_operand(|operand| self.note_use(operand, end, &mut uses));
            uses.map_or_else(|| self.check_terminator(&data.terminator), Misuse::refuse)
                .map_err(|message| (Place::Terminator(id, block), message))?;
        }
        Ok(())
    }

    #[inline(always)]
    fn note_use(
        &self,
        value: Value,
        (block, index): Point,
        complaint: &mut Option<(Value, Misuse)>,
    ) {
        let dominates = |(home, position)| match home == block {
            true => position < index,
            false => self.dominators.dominates(home, block) || !self.cfg.is_reachable(block),
        };
        let misuse = match self.definitions[value] {
            None => Misuse::InNoBlock,
            Some(definition) if !dominates(definition) => Misuse::NotDominated,
            Some(_) if self.function.values[value].ty.is_none() => Misuse::NoResult,
            Some(_) => return,
        };
        *complaint = Some((value, misuse));
    }

    fn check_inst(&self, value: Value) -> Check {
        let ty = |value| self.function.ty(value);
        let declared = self.function.values[value].ty;
        let result = || declared.ok_or("the instruction's result needs a name and a type");
        let implied = match *self.function.inst(value) {
            Inst::Param => return Err("a parameter is in the body of a block".into()),
            Inst::Const(bits) => return check_bits(result()?, bits),
            Inst::Unary(op, operand) => {
                check_class(op.name(), op.is_float(), ty(operand))?;
                Some(ty(operand))
            }
            Inst::Binary(op, left, right) => {
                check_class(op.name(), op.is_float(), ty(left))?;
                if op.is_shift() {
                    self.check_integer("a shift count", right)?;
                } else {
                    self.check_alike(op.name(), left, right)?;
                }
                Some(ty(left))
            }
            Inst::Compare(condition, left, right) => {
                check_class(condition.name(), condition.is_float(), ty(left))?;
                self.check_alike(condition.name(), left, right)?;
                Some(Type::I8)
            }
            Inst::Convert(conversion, operand) => {
                let (from, to) = (ty(operand), result()?);
                ensure!(
                    conversion.accepts(from, to),
                    "`{conversion}` cannot turn {from} into {to}"
                );
                declared
            }
            Inst::Select(condition, then, otherwise) => {
                self.check_integer("a condition", condition)?;
                self.check_alike("select", then, otherwise)?;
                Some(ty(then))
            }
            Inst::Address(symbol) => check_exists(self.module, symbol).map(|()| Some(Type::I64))?,
            Inst::SlotAddress(slot) => {
                ensure!(self.function.slots.is_valid(slot), "{slot} does not exist");
                Some(Type::I64)
            }
            Inst::Load { address, .. } => self.check_address(address).and(Ok(Some(result()?)))?,
            Inst::Store { address, .. } => self.check_address(address).map(|()| None)?,
            Inst::Call(ref call) => self.check_call(call, declared)?,
        };
        ensure!(
            declared == implied,
            "the instruction gives {}, not {}",
            describe(implied),
            describe(declared)
        );
        Ok(())
    }

    /// Gives the type of the callee's result. An indirect callee is taken to give `assumed`.
    fn check_call(&self, call: &Call, assumed: Option<Type>) -> Check<Option<Type>> {
        let (name, params, result) = match call.callee {
            Callee::Indirect(address) => return self.check_address(address).map(|()| assumed),
            Callee::Builtin(builtin) => (builtin.name(), builtin.params(), builtin.result()),
            Callee::Function(id) => {
                check_exists(self.module, Symbol::Function(id))?;
                let Function {
                    name, signature, ..
                } = &self.module.functions[id];
                (name.as_str(), signature.params.as_slice(), signature.result)
            }
        };
        (self.check_args(&call.args, params.iter().copied()))
            .map_err(|mismatch| format!("`{name}` {mismatch}"))?;
        Ok(result)
    }

    fn check_args(&self, args: &[Value], params: impl Iterator<Item = Type> + Clone) -> Check {
        let args = args.iter().map(|&arg| self.function.ty(arg));
        ensure!(
            args.clone().eq(params.clone()),
            "takes ({}) but is given ({})",
            list(params),
            list(args)
        );
        Ok(())
    }

    fn check_terminator(&self, terminator: &Terminator) -> Check {
        for edge in terminator.edges() {
            ensure!(
                edge.block != Block::ENTRY,
                "no edge may lead to the entry block"
            );
            let params = self.function.blocks[edge.block].params.iter();
            (self.check_args(&edge.args, params.map(|&param| self.function.ty(param))))
                .map_err(|mismatch| format!("the target block {mismatch}"))?;
        }
        let promised = self.function.signature.result;
        let returned = match terminator {
            Terminator::Jump(_) | Terminator::Trap(_) => return Ok(()),
            Terminator::Branch(condition, _) => {
                return self.check_integer("a condition", *condition);
            }
            Terminator::Switch(switch) => return self.check_switch(switch),
            Terminator::Return(value) => value.map(|value| self.function.ty(value)),
            Terminator::TailCall(call) => {
                ensure!(
                    !matches!(call.callee, Callee::Builtin(_)),
                    "a builtin cannot be the callee of a tail call"
                );
                self.check_call(call, promised)?
            }
        };
        ensure!(
            returned == promised,
            "the function returns {}, not {}",
            describe(promised),
            describe(returned)
        );
        Ok(())
    }

    fn check_switch(&self, switch: &Switch) -> Check {
        self.check_integer("the value of a switch", switch.value)?;
        ensure!(
            switch.edges.len() == switch.keys.len() + 1,
            "a switch needs an edge for each key, and a default"
        );
        let mut seen = FxHashSet::default();
        for &key in &switch.keys {
            check_bits(self.function.ty(switch.value), key)?;
            ensure!(seen.insert(key), "the key {key} occurs twice");
        }
        Ok(())
    }

    fn check_alike(&self, operation: &str, left: Value, right: Value) -> Check {
        let (left, right) = (self.function.ty(left), self.function.ty(right));
        ensure!(
            left == right,
            "`{operation}` needs operands of one type, not {left} and {right}"
        );
        Ok(())
    }

    fn check_integer(&self, role: &str, value: Value) -> Check {
        let ty = self.function.ty(value);
        ensure!(ty.is_int(), "{role} must be an integer, not {ty}");
        Ok(())
    }

    fn check_address(&self, value: Value) -> Check {
        let ty = self.function.ty(value);
        ensure!(ty == Type::I64, "an address must be i64, not {ty}");
        Ok(())
    }
}

fn check_class(operation: &str, wants_float: bool, ty: Type) -> Check {
    let class = if wants_float { "floats" } else { "integers" };
    ensure!(
        ty.is_float() == wants_float,
        "`{operation}` works on {class}, not {ty}"
    );
    Ok(())
}

fn describe(ty: Option<Type>) -> &'static str {
    ty.map_or("nothing", Type::name)
}

fn list(types: impl Iterator<Item = Type>) -> String {
    types.map(Type::name).collect::<Vec<_>>().join(", ")
}
