//! The edits that reduce a module. Each test of one is a call of LLVM, so they are few and large.

use std::collections::BTreeSet;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use tribunal_frontend::llvm::{
    Bits, Function, Instruction, Invocation, Module, Name, Op, Operand, Param, Passing, Scalar,
    Type, Value,
};

use super::rewrite;
use crate::programs::reduce::{Reducible, halving_runs};

/// The widths that are tried in the place of others, the plainest first.
const PLAIN_WIDTHS: [u32; 5] = [32, 64, 8, 16, 128];

pub(crate) struct ReducibleModule {
    pub(crate) module: Arc<Module>,
    /// Whether constants are left as they are.
    pub(crate) is_rough: bool,
}

#[derive(Clone, Copy)]
pub(crate) enum Pass {
    Results,
    Runs,
    Values,
    Types,
    Details,
    Constants,
}

/// An instruction, by its function, its block and its place in that.
type Site = (usize, usize, usize);

pub(crate) enum Edit {
    /// Drops these run lines, or all the others.
    Runs(Range<usize>, bool),
    /// Makes a function the only test, and has it return this instruction's value.
    Return(Site),
    /// The same, and makes a parameter of each value that the instruction reads.
    Isolate(Site),
    /// `%a = op %b` and its uses → a new parameter, whose arguments are what it was.
    Parameter(Site),
    /// `%a = op %b` and its uses → another operand.
    Replace(Site, Operand),
    /// Drops an instruction whose result is not used.
    Remove(Site),
    /// `br i1 %c, label %a, label %b` → `br label %a`
    Jump(Site, usize),
    Inline(Site),
    /// Drops a flag, or with none of that index the instruction's alignment and `volatile`.
    Plain(Site, usize),
    /// Drops a function's attributes, or how its parameters and its result are extended.
    Attributes(usize, bool),
    /// Keeps these lanes of each vector of one length. With `false`, a single lane becomes a scalar.
    Lanes(u32, Range<usize>, bool),
    Width(u32, u32),
    /// Gives the constant with this index the same number in these lanes.
    Constant(usize, Range<usize>, Option<Bits>),
}

impl fmt::Display for ReducibleModule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.module.fmt(f)
    }
}

fn width_rank(width: u32) -> usize {
    PLAIN_WIDTHS
        .iter()
        .position(|&it| it == width)
        .map_or(8 + width as usize, |it| it + 1)
}

impl ReducibleModule {
    fn sites(&self) -> Vec<(Site, &Instruction)> {
        let functions = self.module.functions.iter().enumerate();
        let blocks = functions
            .flat_map(|(f, it)| it.blocks.iter().enumerate().map(move |(b, it)| (f, b, it)));
        blocks
            .flat_map(|(f, b, it)| {
                it.instructions
                    .iter()
                    .enumerate()
                    .map(move |(i, it)| ((f, b, i), it))
            })
            .collect()
    }

    fn types(&self) -> impl Iterator<Item = &Type> {
        let instructions = self
            .module
            .functions
            .iter()
            .flat_map(Function::instructions);
        instructions.flat_map(|it| it.operands.iter().map(|it| &it.ty).chain([&it.ty]))
    }

    /// The lanes of each operand, in the order of [`rewrite::all_operands`], or none if it is no plain constant.
    fn constants(&self) -> Vec<Vec<Option<Bits>>> {
        let lanes = |it: &mut Operand| {
            it.lanes()
                .filter(|_| it.ty.element().is_some())
                .unwrap_or_default()
        };
        rewrite::all_operands(&mut Module::clone(&self.module))
            .map(lanes)
            .collect()
    }

    fn value_edits(&self, site: Site, instruction: &Instruction) -> Vec<Edit> {
        let alike = instruction
            .operands
            .iter()
            .filter(|it| it.ty == instruction.ty && matches!(it.value, Value::Local(_)));
        let mut edits = Vec::from_iter(instruction.result.iter().map(|_| Edit::Parameter(site)));
        edits.extend(alike.map(|it| Edit::Replace(site, it.clone())));
        // A load may stand for what has been stored.
        if matches!(instruction.op, Op::Access { .. }) {
            let stores = self.module.functions[site.0]
                .instructions()
                .filter(|it| it.operands.get(1) == instruction.operands.first());
            edits.extend(stores.map(|it| Edit::Replace(site, it.operands[0].clone())));
        }
        match instruction.op {
            Op::Branch | Op::Switch => {
                edits.extend((0..instruction.labels.len()).map(|it| Edit::Jump(site, it)))
            }
            Op::Return | Op::Unreachable => {}
            Op::Call(_) => edits.extend([Edit::Inline(site), Edit::Remove(site)]),
            _ => edits.push(Edit::Remove(site)),
        }
        let is_out_of_reach = self.module.invocations.is_empty()
            || self.module.functions[site.0].blocks.len() > 1
            || site.0 > 0;
        edits.extend(
            (is_out_of_reach && instruction.result.is_some())
                .then(|| Edit::Replace(site, Operand::number(&instruction.ty, 0))),
        );
        edits
    }

    /// The module whose only test is the function of `site`, cut short to return the value there.
    fn returning(&self, (function, block, index): Site) -> Option<Module> {
        let mut module = Module::clone(&self.module);
        let Function {
            name,
            params,
            result,
            passing,
            blocks,
            ..
        } = &mut module.functions[function];
        let (value, instructions) = (
            blocks[block].instructions[index].value()?,
            &mut blocks[block].instructions,
        );
        instructions.truncate(
            (index + 1).max(
                instructions
                    .iter()
                    .take_while(|it| it.op == Op::Phi)
                    .count(),
            ),
        );
        for block in &mut *blocks {
            block.instructions.pop_if(|it| it.op == Op::Return);
            if !block
                .instructions
                .last()
                .is_some_and(Instruction::is_terminator)
            {
                block.instructions.push(Instruction::new(
                    Op::Return,
                    Type::Void,
                    vec![value.clone()],
                ));
            }
        }
        (*result, *passing) = (value.ty, Passing::default());
        module.invocations.retain(|it| it.function == *name);
        if module.invocations.is_empty() {
            let args = params.iter().map(|it| Operand::number(&it.ty, 1)).collect();
            module.invocations.push(Invocation {
                function: name.clone(),
                args,
            });
        }
        tidied(module, true)
    }

    fn isolating(&self, site @ (function, block, index): Site) -> Option<Module> {
        let instruction = &self.module.functions[function].blocks[block].instructions[index];
        let mut module = self.returning(site)?;
        for operand in &instruction.operands {
            let so_far = Self {
                module: module.into(),
                ..*self
            };
            let is_source = |it: &Instruction| it.value().is_some_and(|it| it == *operand);
            let mut sites = so_far.sites().into_iter();
            module = match sites.find(|(_, it)| is_source(it) && it.ty.element().is_some()) {
                Some((source, _)) => tidied(so_far.with_parameter(source)?, true)?,
                None => Module::clone(&so_far.module),
            };
        }
        Some(module)
    }

    fn with_parameter(&self, site: Site) -> Option<Module> {
        let (mut module, instruction) = (
            Module::clone(&self.module),
            &self.module.functions[site.0].blocks[site.1].instructions[site.2],
        );
        let (value, name) = (instruction.value()?, instruction.result.clone()?);
        let function = &mut module.functions[site.0];
        let runs = Vec::from_iter(
            module
                .invocations
                .iter_mut()
                .filter(|it| it.function == function.name),
        );
        let printed = (!runs.is_empty()).then(|| self.returning(site)?.evaluate())??;
        // A NaN has no digits to read back, and all ones are one.
        let lane = |text: &str| {
            Some(Bits::parse(text, 16).unwrap_or(Bits::from(-i128::from(text == "nan"))))
        };
        for (run, line) in runs.into_iter().zip(printed.lines()) {
            run.args.push(Operand::of_lanes(
                &value.ty,
                &Vec::from_iter(line.rsplit_once(" = ")?.1.split(' ').map(lane)),
            ));
        }
        function.blocks[site.1].instructions.remove(site.2);
        function.params.push(Param {
            name,
            ty: value.ty,
            passing: Passing::default(),
        });
        Some(module)
    }

    fn edited(&self, edit: &Edit) -> Option<Module> {
        let mut module = Module::clone(&self.module);
        fn at(module: &mut Module, (function, block, index): Site) -> &mut Instruction {
            &mut module.functions[function].blocks[block].instructions[index]
        }
        match edit {
            Edit::Return(site) => return self.returning(*site),
            Edit::Isolate(site) => return self.isolating(*site),
            Edit::Parameter(site) => return self.with_parameter(*site),
            Edit::Runs(run, true) => module.invocations = module.invocations[run.clone()].to_vec(),
            Edit::Runs(run, false) => _ = module.invocations.drain(run.clone()),
            Edit::Replace(site, new) => {
                let name = at(&mut module, *site).result.clone()?;
                rewrite::replace(&mut module.functions[site.0], &name, new);
            }
            Edit::Remove((function, block, index)) => {
                _ = module.functions[*function].blocks[*block]
                    .instructions
                    .remove(*index)
            }
            Edit::Jump(site, label) => {
                let end = at(&mut module, *site);
                *end = Instruction {
                    labels: vec![end.labels[*label].clone()],
                    ..Instruction::new(Op::Branch, Type::Void, Vec::new())
                };
            }
            Edit::Inline(site) => {
                let callee = self.module.function(at(&mut module, *site).callee()?)?;
                rewrite::inline(&mut module.functions[site.0], (site.1, site.2), callee)?;
            }
            Edit::Plain(site, flag) => match at(&mut module, *site) {
                Instruction { flags, .. } if *flag < flags.len() => _ = flags.remove(*flag),
                Instruction {
                    op: Op::Access { align, is_volatile },
                    ..
                } => (*align, *is_volatile) = (align.filter(|_| *is_volatile), false),
                _ => return None,
            },
            Edit::Attributes(function, true) => module.functions[*function].attributes.clear(),
            Edit::Attributes(function, false) => {
                let Function {
                    name,
                    passing,
                    params,
                    ..
                } = &mut module.functions[*function];
                module.invocations.iter().find(|it| it.function == *name)?;
                params
                    .iter_mut()
                    .map(|it| &mut it.passing)
                    .chain([passing])
                    .for_each(|it| it.words.clear());
            }
            Edit::Lanes(length, kept, is_vector) => {
                let shorter = |ty: &Type| match *ty {
                    Type::Vector(own, element) if own == *length => {
                        Type::of(is_vector.then_some(kept.len() as u32), element)
                    }
                    _ => ty.clone(),
                };
                rewrite::retype(&mut module, &shorter, &|_, lanes| {
                    lanes[kept.clone()].to_vec()
                });
            }
            Edit::Width(from, to) => {
                let resized = |ty: &Type| {
                    if ty.element() == Some(Scalar::Int(*from)) {
                        ty.with_element(Scalar::Int(*to))
                    } else {
                        ty.clone()
                    }
                };
                let sign = |bits: Bits| Bits::from(-i128::from(bits.bit(from - 1)));
                let extended = |bits: Bits| {
                    Bits(std::array::from_fn(|it| {
                        bits.0[it] | sign(bits).0[it] ^ sign(bits).truncated(*from).0[it]
                    }))
                };
                rewrite::retype(&mut module, &resized, &|_, lanes| {
                    lanes.iter().map(|it| it.map(extended)).collect()
                });
            }
            Edit::Constant(index, run, number) => {
                let operand = rewrite::all_operands(&mut module).nth(*index)?;
                let mut lanes = operand.lanes()?;
                lanes[run.clone()].fill(*number);
                *operand = Operand::of_lanes(&operand.ty, &lanes);
            }
        }
        Some(module)
    }
}

/// `module` without what its runs cannot reach and, if it `drops_dead_code`, without what they do not use.
fn tidied(mut module: Module, drops_dead_code: bool) -> Option<Module> {
    module.functions.iter_mut().for_each(rewrite::tidy_flow);
    module
        .functions
        .iter_mut()
        .filter(|_| drops_dead_code)
        .for_each(rewrite::drop_dead_code);
    for function in 0..module.functions.len() * usize::from(drops_dead_code) {
        let used =
            BTreeSet::<Name>::from_iter(rewrite::locals_used(&module.functions[function]).cloned());
        for index in (0..module.functions[function].params.len()).rev() {
            if !used.contains(&module.functions[function].params[index].name) {
                rewrite::drop_param(&mut module, function, index);
            }
        }
    }
    Some(module.only(&module.roots())).filter(Module::is_valid)
}

impl Reducible for ReducibleModule {
    type Pass = Pass;
    type Edit = Edit;
    type Measure = [usize; 7];

    const PASSES: &'static [Pass] = &[
        Pass::Results,
        Pass::Runs,
        Pass::Values,
        Pass::Types,
        Pass::Details,
        Pass::Constants,
    ];

    fn measure(&self) -> [usize; 7] {
        let (module, sites) = (&self.module, self.sites());
        let details = sites.iter().map(|(_, it)| match it.op {
            Op::Access { align, is_volatile } => {
                usize::from(align.is_some()) + usize::from(is_volatile)
            }
            _ => it.flags.len() + it.labels.len(),
        });
        let words = |it: &Function| {
            it.attributes.len()
                + it.passing.words.len()
                + it.params
                    .iter()
                    .map(|it| 1 + it.passing.words.len())
                    .sum::<usize>()
        };
        let widths = self.types().map(|it| {
            if let Some(Scalar::Int(width)) = it.element() {
                width_rank(width)
            } else {
                0
            }
        });
        let weight = |lanes: &Vec<Option<Bits>>| {
            let ones = lanes
                .iter()
                .flatten()
                .flat_map(|it| it.0)
                .map(|it| it.count_ones() as usize)
                .sum::<usize>();
            ones + if lanes.windows(2).all(|it| it[0] == it[1]) {
                0
            } else {
                1 << 16
            }
        };
        [
            usize::from(module.invocations.is_empty()) + module.functions.len(),
            sites.len(),
            module.invocations.len(),
            self.types()
                .map(|it| it.length().map_or(0, |it| it as usize))
                .sum(),
            widths.sum(),
            details.sum::<usize>() + module.functions.iter().map(words).sum::<usize>(),
            self.constants().iter().map(weight).sum(),
        ]
    }

    fn edits(&self, pass: Pass) -> Vec<Edit> {
        let (sites, runs) = (self.sites(), self.module.invocations.len());
        match pass {
            Pass::Runs => {
                let halves = || halving_runs(runs, 1).filter(|it| it.len() < runs);
                halves()
                    .map(|it| Edit::Runs(it, true))
                    .take(30)
                    .chain(halves().map(|it| Edit::Runs(it, false)))
                    .collect()
            }
            Pass::Results => {
                let edits = [Edit::Isolate, Edit::Return].into_iter();
                (edits.flat_map(|edit| sites.iter().map(move |&(site, _)| edit(site)))).collect()
            }
            Pass::Values => sites
                .iter()
                .rev()
                .flat_map(|&(site, it)| self.value_edits(site, it))
                .collect(),
            Pass::Types => {
                let lengths = BTreeSet::from_iter(self.types().filter_map(Type::length));
                let windows = |length: u32| {
                    let halves = halving_runs(length as usize, length as usize / 4)
                        .skip(1)
                        .map(move |it| Edit::Lanes(length, it, true));
                    halves.chain(
                        (0..length as usize)
                            .filter(move |_| length <= 3)
                            .map(move |it| Edit::Lanes(length, it..it + 1, false)),
                    )
                };
                let widths = BTreeSet::from_iter(
                    self.types()
                        .filter_map(|it| it.element())
                        .filter(|it| matches!(it, Scalar::Int(2..)))
                        .map(Scalar::bits),
                );
                let plainer = widths.into_iter().flat_map(|from| {
                    PLAIN_WIDTHS[..3]
                        .iter()
                        .map(move |&to| Edit::Width(from, to))
                });
                lengths
                    .into_iter()
                    .rev()
                    .flat_map(windows)
                    .chain(plainer)
                    .collect()
            }
            Pass::Details => {
                let attributes = (0..self.module.functions.len())
                    .flat_map(|it| [true, false].map(|kind| Edit::Attributes(it, kind)));
                attributes
                    .chain(sites.iter().flat_map(|&(site, it)| {
                        (0..=it.flags.len()).map(move |flag| Edit::Plain(site, flag))
                    }))
                    .collect()
            }
            Pass::Constants if self.is_rough => Vec::new(),
            Pass::Constants => {
                let simpler = |(index, lanes): (usize, Vec<Option<Bits>>)| {
                    let numbers = [
                        Some(0.into()),
                        Some(1.into()),
                        lanes.first().copied().flatten(),
                        lanes.last().copied().flatten(),
                    ];
                    let whole = numbers.map(|it| Edit::Constant(index, 0..lanes.len(), it));
                    whole.into_iter().chain(
                        halving_runs(lanes.len(), lanes.len() / 2)
                            .skip(1)
                            .map(move |it| Edit::Constant(index, it, Some(0.into()))),
                    )
                };
                self.constants()
                    .into_iter()
                    .enumerate()
                    .filter(|(_, it)| !it.is_empty())
                    .flat_map(simpler)
                    .collect()
            }
        }
    }

    fn apply(&self, edit: &Edit) -> Option<Self> {
        let drops_dead_code = matches!(
            edit,
            Edit::Parameter(_)
                | Edit::Replace(..)
                | Edit::Remove(_)
                | Edit::Jump(..)
                | Edit::Inline(_)
        );
        let module = tidied(self.edited(edit)?, drops_dead_code)?;
        // What is only compiled need not be defined.
        (!self.module.is_program() || module.evaluate().is_some()).then(|| Self {
            module: module.into(),
            ..*self
        })
    }
}
