//! What LLVM IR means, stated in Tribunal's IR, after the Language Reference.
//!
//! A value is a list of lanes, and each lane knows whether it is *open*. Poison, `undef`, what `freeze`
//! makes of either, and a NaN's bits are all taken as poison is. That says less than LLVM does, so it
//! convicts nobody wrongly. Where an open lane would be undefined behaviour, the program stops.

mod call;
pub(super) mod float;
mod function;
mod integer;
mod lane;
mod library;
mod memory;
mod objects;
mod pure;
mod start;

use rustc_hash::FxHashMap;
use tribunal_ir::{Callee, Data, DataItem, EntityRef, FuncId, Signature, Symbol, interp};

use super::{Global, Module, Name, Type};
use crate::lanes::emitter::{Emitter, parts};
use crate::lanes::int::Int;
use lane::Lane;
use objects::Routine;

/// An error is what is not covered, as it reads after "does not cover".
type Covered<T> = Result<T, String>;

/// Far more steps than a test takes.
const FUEL: u64 = 5_000_000;

impl Module {
    /// The whole program in Tribunal's IR, or what in it is not covered.
    ///
    /// It returns what `@main` does. With run lines, it prints a line for each and returns 0: the lanes
    /// of the result in hexadecimal, with `nan` for any NaN and `?` for one that is open. At undefined
    /// behaviour it prints the reason, and makes a bad access.
    pub fn lower(&self, is_big_endian: bool) -> Result<tribunal_ir::Module, String> {
        self.try_lower(is_big_endian)
            .map_err(|what| format!("the reference does not cover {what}"))
    }

    fn try_lower(&self, is_big_endian: bool) -> Covered<tribunal_ir::Module> {
        let names = (self.functions.iter().map(|it| &it.name))
            .chain(self.globals.iter().map(|it| &it.name));
        let mut shared = Shared {
            is_big_endian,
            ids: names.zip(0..).collect(),
            globals: &self.globals,
            has_library: self.invocations.is_empty(),
            ..Shared::default()
        };
        if shared.ids.len() as i128 > objects::MOST_OBJECTS / 2 {
            return Err(format!(
                "more than {} functions and globals",
                objects::MOST_OBJECTS / 2
            ));
        }
        self.functions.iter().for_each(|_| _ = shared.reserve());
        for (index, function) in self.functions.iter().enumerate() {
            let lowered = function::lower(index, function, &mut shared);
            shared.module.functions[FuncId::new(index)] =
                lowered.map_err(|what| format!("{what}, in `@{}`", function.name))?;
        }
        let main = start::lower(self, &mut shared)?;
        shared.module.functions.push(main);
        // Only the IR's verifier checks that definitions dominate their uses.
        if self.functions.iter().any(|it| it.blocks.len() > 2)
            && tribunal_ir::verify(&shared.module).is_err()
        {
            return Err("a use that its definition does not dominate".into());
        }
        Ok(shared.module)
    }

    /// What its run lines print in its own byte order, if it is covered, defined, and soon ends.
    pub fn evaluate(&self) -> Option<String> {
        self.evaluate_within(&mut { FUEL })
    }

    /// The same, with the steps that it takes paid from `budget`.
    pub fn evaluate_within(&self, budget: &mut u64) -> Option<String> {
        let (module, mut output) = (self.lower(self.is_big_endian()).ok()?, Vec::new());
        let limits = interp::Limits::default().with_fuel(FUEL.min(*budget));
        let run = interp::run(&module, limits, &mut output).ok()?;
        *budget = budget.saturating_sub(run.steps);
        String::from_utf8(output)
            .ok()
            .filter(|_| matches!(run.ending, interp::Ending::Returned(_)))
    }
}

/// What the functions of one lowering share.
#[derive(Default)]
struct Shared<'m> {
    module: tribunal_ir::Module,
    is_big_endian: bool,
    /// The id of the object of each function and global.
    ids: FxHashMap<&'m Name, usize>,
    globals: &'m [Global],
    /// Whether the program may print. With run lines, the output is theirs alone.
    has_library: bool,
    routines: FxHashMap<String, FuncId>,
    texts: FxHashMap<String, Symbol>,
    /// The types of functions, each with its convention.
    kinds: FxHashMap<(Vec<Type>, Option<&'static str>), usize>,
    /// The lanes so far.
    work: usize,
}

impl Shared<'_> {
    fn reserve(&mut self) -> FuncId {
        self.module.functions.push(tribunal_ir::Function::new(
            "",
            Signature {
                params: Vec::new(),
                result: None,
            },
        ))
    }

    /// The function called `name`, which `define` makes the first time.
    fn function(
        &mut self,
        name: String,
        define: impl FnOnce(&mut Self) -> tribunal_ir::Function,
    ) -> Callee {
        if let Some(&id) = self.routines.get(&name) {
            return Callee::Function(id);
        }
        let id = self.reserve();
        self.routines.insert(name, id);
        self.module.functions[id] = define(self);
        Callee::Function(id)
    }

    fn routine(&mut self, routine: Routine) -> Callee {
        self.function(format!("{routine:?}"), |it| routine.define(it))
    }

    fn text(&mut self, text: &str) -> Symbol {
        let data = &mut self.module.data;
        *self.texts.entry(text.to_owned()).or_insert_with(|| {
            Symbol::Data(data.push(Data {
                name: format!("text{}", data.len()),
                items: vec![DataItem::Str(text.into())],
            }))
        })
    }

    /// A number for the result and the parameters of a function, that is no object's alignment.
    fn kind_of(&mut self, types: &[&Type], convention: Option<&'static str>) -> i128 {
        let next = self.kinds.len();
        let key = (types.iter().copied().cloned().collect(), convention);
        -1 - *self.kinds.entry(key).or_insert(next) as i128
    }
}

/// Ends the program where `condition` holds, as one that has no meaning.
fn stop(shared: &mut Shared, condition: Int, reason: &str) {
    let e = condition.emitter;
    e.when(condition, || {
        e.print(e.address(shared.text(&format!("undefined: {reason}\n"))));
        e.word(0).store(e.word(0), 0);
    });
}

/// The function that is being lowered.
struct Body<'s, 'm, 'e> {
    e: &'e Emitter,
    shared: &'s mut Shared<'m>,
    context: Int<'e>,
    values: FxHashMap<&'m Name, Vec<Lane<'e>>>,
    frame_bytes: u64,
}

impl<'s, 'm, 'e> Body<'s, 'm, 'e> {
    fn new(shared: &'s mut Shared<'m>, context: Int<'e>) -> Self {
        Self {
            e: context.emitter,
            shared,
            context,
            values: FxHashMap::default(),
            frame_bytes: 0,
        }
    }

    fn stop_if(&mut self, condition: Int<'e>, reason: &str) {
        stop(self.shared, condition, reason);
    }

    fn routine(&mut self, routine: Routine, [a, b, c]: [Int<'e>; 3]) -> Int<'e> {
        self.e
            .call_for_word(self.shared.routine(routine), &[self.context, a, b, c])
    }

    /// A float of `width` bits from a function of its own, since soft floats are long.
    fn outlined(
        &mut self,
        name: &str,
        args: &[Int<'e>],
        width: u32,
        compute: impl for<'f> FnOnce(&[Int<'f>]) -> Int<'f>,
    ) -> Int<'e> {
        let (name, result) = (
            format!("{name}.{}.{width}", args[0].width()),
            Some(parts(width)[0]),
        );
        let callee = self.shared.function(name.clone(), |_| {
            let params = args
                .iter()
                .flat_map(|it| parts(it.width()))
                .copied()
                .collect();
            let e = Emitter::new(name, Signature { params, result });
            let mut indices = 0..;
            let mut param = |_| e.builder().param(indices.next().unwrap_or(0));
            e.ret(Some(compute(&Vec::from_iter(
                args.iter().map(|it| e.assemble(it.width(), &mut param)),
            ))));
            e.finish()
        });
        self.e.call(callee, args, result).expect("it has a result")
    }
}
