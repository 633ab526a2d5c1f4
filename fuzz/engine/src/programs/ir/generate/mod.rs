//! The generator of IR modules.
//!
//! A module is valid, ends, and relies on nothing unspecified, by construction. Each function
//! gathers what it computes in a checksum, which reaches the result of `main`.

mod arrays;
mod calls;
mod control;
mod expression;
mod extremes;
mod float_tests;
mod float_values;
mod guard_page;
mod memory;
mod operators;
mod range_tests;
mod recurrences;
mod redundancy;
mod repeated_calls;
mod scope;
mod statement;
mod table_loop;
#[cfg(test)]
mod tests;
mod unexecuted;
mod values;

use std::collections::HashMap;

use tribunal_ir::{Builder, Data, DataId, DataItem, Module, Type, Value, Variable};

use crate::programs::choices::Choices;
use crate::programs::features::{Feature, Features, GeneratorOptions};
use crate::programs::trees::OperationSet;
use calls::{Finished, Interface};
use control::LoopExits;
#[cfg(feature = "rule-coverage")]
pub(crate) use operators::has_equal;
use scope::{Mixer, Scope};

/// Generates a module from any bytes at all.
pub(crate) fn generate_module(choices: &mut Choices, options: &GeneratorOptions) -> Module {
    let mut generator = Generator::new(choices, options);
    if generator.sometimes(Feature::Memory, 25) {
        generator.allocate_before_guard_page();
    }
    if !generator.is_expressions_only
        && generator.can_loop_over_arrays()
        && generator.choices.chance(70)
    {
        // They take most of a usual program's lines, so they come on top of those.
        generator.scoped(Generator::array_loops);
        generator.size += generator.spent * 2 / 3;
    }
    match generator.is_expressions_only {
        true => generator.expression_program(),
        false => generator.statements(generator.size),
    }
    if generator.has(Feature::UnexecutedCode) && !generator.is_expressions_only {
        // Loops over tables and arrays leave many programs no room for it among their statements.
        for _ in 0..(options.size / 40).min(2) {
            generator.unexecuted_code();
        }
    }
    if generator.sometimes(Feature::Extremes, 50) && !generator.is_expressions_only {
        generator.extreme();
    }
    generator.return_checksum();
    let mut module = generator.module;
    module.functions.push(generator.frame.code.finish());
    module
}

/// A feature, and those that a program cannot have it without.
const PREREQUISITES: &[(Feature, &[Feature])] = {
    use Feature::*;
    &[
        (Comparisons, &[Conversions]),
        (NarrowIntegers, &[Conversions]),
        (Floats, &[Conversions, Select]),
        (Loops, &[Branches]),
        (EarlyExits, &[Branches]),
        (Arrays, &[Loops, Branches, Memory, Shifts, Multiplication]),
        (Recursion, &[Branches]),
        (IrreducibleFlow, &[Branches, Loops]),
    ]
};

const EXPRESSION_PROGRAM_NEEDS: [Feature; 3] = [Feature::Idioms, Feature::Loops, Feature::Memory];

struct Generator<'choices, 'bytes> {
    choices: &'choices mut Choices<'bytes>,
    /// The features that this program sets out to test.
    features: Features,
    /// The features that the user has not ruled out, which the scaffolding may use.
    allowed: Features,
    /// The types that the program computes in, integers first.
    types: Vec<Type>,
    operation_set: OperationSet,
    /// The share of fresh operands that an optimiser can see.
    visible_percent: u32,
    mixer: Mixer,
    /// Whether the program has nothing but expressions.
    is_expressions_only: bool,
    /// Whether the code now being added never runs.
    is_unexecuted: bool,
    /// The target whose lowering rules lend their shapes.
    architecture: &'static str,

    module: Module,
    frame: Frame,
    finished: Vec<Finished>,
    call_depth: usize,
    /// The data that holds the hidden constants, and its size so far.
    hidden_data: Option<(DataId, i32)>,
    /// The constants under test, for run-time values to hit.
    constants: Vec<(Type, i64)>,

    /// About how many lines are wanted, and how many there are.
    size: usize,
    spent: usize,
    /// The most times that the code now being added runs.
    trips: u64,
    /// About how many instructions the program runs at most.
    work: u64,
}

/// The function being written.
struct Frame {
    code: Builder,
    interface: Interface,
    is_main: bool,
    checksum: Variable,
    /// The second operand of the operation that mixes the checksum.
    mixer_operand: Value,
    /// The allocation that ends where mapped memory does. Only `main` can have it.
    last_cell: Option<Value>,
    scope: Scope,
    literals: HashMap<Value, i64>,
    loop_exits: Option<LoopExits>,
    depth: usize,
    nested_expressions: usize,
    padding_left: u32,
}

impl Frame {
    fn new(name: String, interface: Interface, mixer: Mixer) -> Self {
        let is_main = name == "main";
        let mut code = Builder::new(name, interface.signature());
        let mixer_operand = match mixer {
            Mixer::Multiply => code.constant(Type::I64, 1_000_003),
            Mixer::Rotate | Mixer::Triple => code.constant(Type::I64, 13),
        };
        Self {
            checksum: code.declare(mixer_operand),
            code,
            interface,
            is_main,
            mixer_operand,
            last_cell: None,
            scope: Scope::default(),
            literals: HashMap::new(),
            loop_exits: None,
            depth: 0,
            nested_expressions: 0,
            padding_left: 200_000,
        }
    }
}

impl<'choices, 'bytes> Generator<'choices, 'bytes> {
    fn new(choices: &'choices mut Choices<'bytes>, options: &GeneratorOptions) -> Self {
        let allowed = allowed_features(options.without);
        let drawn = options.draw_features(choices);
        let is_expressions_only = EXPRESSION_PROGRAM_NEEDS
            .iter()
            .all(|&it| allowed.contains(it))
            && choices.chance(33);
        // A shape may need any feature, and a trap would end the program early.
        let is_wanted = |feature| match is_expressions_only {
            true => feature != Feature::Traps,
            false => drawn.contains(feature),
        };
        let features: Features = allowed.iter().filter(|&it| is_wanted(it)).collect();
        let types = [
            (Type::I64, true),
            (Type::I32, allowed.contains(Feature::Conversions)),
            (Type::I16, features.contains(Feature::NarrowIntegers)),
            (Type::I8, features.contains(Feature::NarrowIntegers)),
            (Type::F64, features.contains(Feature::Floats)),
            (Type::F32, features.contains(Feature::Floats)),
        ];
        let types = Vec::from_iter(types.iter().filter_map(|&(ty, used)| used.then_some(ty)));
        let mixer = choices.weighted(&[
            (allowed.weight(Feature::Shifts, 80), Mixer::Rotate),
            (allowed.weight(Feature::Multiplication, 20), Mixer::Multiply),
            (1, Mixer::Triple),
        ]);
        Self {
            features,
            allowed,
            operation_set: operators::operation_set(features, &types),
            types,
            visible_percent: choices.pick(&[20, 5, 20, 50, 95]),
            mixer,
            is_expressions_only,
            is_unexecuted: false,
            architecture: options.architecture,
            choices,
            module: Module::default(),
            frame: Frame::new("main".to_owned(), Interface::of_main(), mixer),
            finished: Vec::new(),
            call_depth: 0,
            hidden_data: None,
            constants: Vec::new(),
            size: options.size,
            spent: 0,
            trips: 1,
            work: 0,
        }
    }

    fn code(&mut self) -> &mut Builder {
        &mut self.frame.code
    }

    fn ty(&self, value: Value) -> Type {
        self.frame.code.ty(value)
    }

    fn has(&self, feature: Feature) -> bool {
        self.features.contains(feature)
    }

    fn allows(&self, feature: Feature) -> bool {
        self.allowed.contains(feature)
    }

    fn sometimes(&mut self, feature: Feature, percent: u32) -> bool {
        self.has(feature) && self.choices.chance(percent)
    }

    fn spend(&mut self, lines: usize) {
        self.spent += lines;
        self.work += lines as u64 * self.trips;
    }
}

fn allowed_features(without: Features) -> Features {
    let lacking = PREREQUISITES.iter().filter_map(|&(feature, needed)| {
        needed
            .iter()
            .any(|&it| without.contains(it))
            .then_some(feature)
    });
    Features::ALL - without - lacking.collect()
}

fn add_data(module: &mut Module, purpose: &str, items: Vec<DataItem>) -> DataId {
    let name = format!("{purpose}{}", module.data.len());
    module.data.push(Data { name, items })
}
