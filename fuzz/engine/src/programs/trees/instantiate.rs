//! Gives a pattern types, inputs and constants. Now and then the tree misses the pattern narrowly,
//! since a wrong rule is most often one that matches a little too much.

use cranelift_codegen::ir::{Opcode, Type};
use rustc_hash::FxHashMap;

use super::{
    Immediate, Kind, Node, OPERATIONS, Operation, Pattern, TYPES, Tree, boundary_bits, lane_mask,
    related_count, related_integer, rules, shuffle_mask, splat,
};
use crate::Choices;

/// How many inputs a tree has before it would rather use one again.
const USUAL_INPUTS: usize = 4;

/// The operations that a program may use.
pub(crate) struct OperationSet {
    opcodes: Vec<Opcode>,
    types: Vec<Type>,
    /// By opcode and first result.
    operations: FxHashMap<(Opcode, Option<Type>), Vec<&'static Operation>>,
    admits: fn(&Operation, Immediate) -> bool,
}

impl OperationSet {
    /// The operations that `keep` accepts, with the immediates that `admits` does.
    pub(crate) fn new(
        mut keep: impl FnMut(&'static Operation) -> bool,
        admits: fn(&Operation, Immediate) -> bool,
    ) -> Self {
        let kept: Vec<_> = OPERATIONS.iter().filter(|it| keep(it)).collect();
        let mut opcodes: Vec<_> = kept.iter().map(|it| it.opcode).collect();
        opcodes.dedup();
        let is_used = |&ty: &Type| kept.iter().any(|it| it.results.contains(&ty));
        let mut operations = FxHashMap::<_, Vec<_>>::default();
        for &operation in &kept {
            let key = (operation.opcode, operation.results.first().copied());
            operations.entry(key).or_default().push(operation);
        }
        let types = TYPES.into_iter().filter(is_used).collect();
        Self {
            opcodes,
            types,
            operations,
            admits,
        }
    }

    pub(super) fn opcodes(&self) -> &[Opcode] {
        &self.opcodes
    }

    pub(crate) fn types(&self) -> &[Type] {
        &self.types
    }

    /// The forms of `opcode` whose first result is a `result`.
    pub(crate) fn giving(&self, opcode: Opcode, result: Option<Type>) -> &[&'static Operation] {
        self.operations
            .get(&(opcode, result))
            .map_or(&[], Vec::as_slice)
    }

    /// A tree for `pattern`, in which `favourite` is the likeliest type.
    pub(crate) fn instantiate(
        &self,
        choices: &mut Choices,
        pattern: &Pattern,
        favourite: Option<Type>,
    ) -> Option<Tree> {
        let mut instance = Instance {
            operation_set: self,
            miss: choices.pick(&[0, 0, 0, 0, 6, 15]),
            nest: choices.pick(&[0, 0, 0, 25]),
            choices,
            favourite,
            tree: Tree::default(),
            scope: Scope::default(),
            widths: Vec::new(),
            integers: Vec::new(),
            shifted: None,
        };
        let results = self.types.iter().copied().map(Some).chain([None]);
        let results: Vec<_> = results.filter(|&ty| instance.suits(pattern, ty)).collect();
        let weighted = results
            .iter()
            .map(|&ty| (instance.weight(ty.into_iter()), ty));
        let weighted: Vec<_> = weighted.collect();
        let result = (!results.is_empty()).then(|| instance.choices.weighted(&weighted))?;
        instance.build(pattern, result)?;
        Some(instance.tree)
    }
}

/// What the names of one pattern stand for.
#[derive(Default)]
struct Scope<'p> {
    values: Vec<(&'p str, usize)>,
    types: Vec<(&'p str, Type)>,
    constants: Vec<(&'p str, u128)>,
}

fn recall<T: Copy>(known: &[(&str, T)], name: &Option<String>) -> Option<T> {
    let name = name.as_deref()?;
    known
        .iter()
        .find(|entry| entry.0 == name)
        .map(|entry| entry.1)
}

struct Instance<'p, 'choices, 'bytes> {
    operation_set: &'p OperationSet,
    choices: &'choices mut Choices<'bytes>,
    favourite: Option<Type>,
    /// The chance, in percent, that a part departs from the pattern.
    miss: u32,
    /// The chance that an open operand is another rule's pattern.
    nest: u32,
    tree: Tree,
    scope: Scope<'p>,
    /// The lane widths of the operations so far, and the values of the integer constants.
    widths: Vec<u32>,
    integers: Vec<i128>,
    /// The width that is shifted, if the operand being built is the count.
    shifted: Option<u32>,
}

impl<'p> Instance<'p, '_, '_> {
    /// Whether `pattern` can have the type `ty`, as far as the names that are bound so far tell.
    fn suits(&self, pattern: &Pattern, ty: Option<Type>) -> bool {
        let bound = recall(&self.scope.values, &pattern.name).map(|node| self.tree.ty(node));
        let demands = [
            pattern.ty,
            recall(&self.scope.types, &pattern.type_name),
            bound,
        ];
        demands
            .into_iter()
            .flatten()
            .all(|demand| Some(demand) == ty)
            && match &pattern.kind {
                Kind::Apply {
                    opcode, operands, ..
                } if bound.is_none() => (self.operation_set.giving(*opcode, ty).iter())
                    .any(|it| self.takes(it, operands)),
                _ => ty.is_some(),
            }
    }

    fn takes(&self, operation: &Operation, operands: &[Pattern]) -> bool {
        let mut pairs = operands.iter().zip(&operation.operands);
        pairs.all(|(operand, &ty)| self.suits(operand, Some(ty)))
    }

    /// Most rules are for the common types, and a program may prefer one.
    fn weight(&self, mut types: impl Iterator<Item = Type> + Clone) -> u32 {
        let is_common =
            |ty: Type| ty.bits() == 128 && ty.is_vector() || ty.lane_bits() == ty.bits();
        match types.clone().any(|ty| Some(ty) == self.favourite) {
            true => 60,
            false if types.all(is_common) => 4,
            false => 1,
        }
    }

    fn misses(&mut self) -> bool {
        self.miss > 0 && self.choices.chance(self.miss)
    }

    fn operand(&mut self, pattern: &'p Pattern, ty: Type) -> Option<usize> {
        let bound = recall(&self.scope.values, &pattern.name);
        match bound.filter(|&node| self.tree.ty(node) == ty) {
            Some(node) if !self.misses() => Some(node),
            _ => self.build(pattern, Some(ty)),
        }
    }

    fn build(&mut self, pattern: &'p Pattern, ty: Option<Type>) -> Option<usize> {
        if let (Some(name), Some(ty), false) = (&pattern.type_name, ty, self.misses()) {
            self.scope.types.push((name, ty));
        }
        let node = match &pattern.kind {
            Kind::Any => self.anything(ty?),
            Kind::Constant(bits, name) => self.constant(ty?, *bits, name),
            Kind::Apply {
                opcode,
                immediate,
                operands,
            } => self.apply(*opcode, *immediate, operands, ty)?,
            Kind::Extended(opcode, inner) => {
                let is_needed = !self.suits(inner, ty);
                let operands = std::slice::from_ref(&**inner);
                let is_wanted = is_needed || self.choices.chance(50);
                let extended = is_wanted.then(|| self.apply(*opcode, None, operands, ty));
                extended.flatten().or_else(|| self.operand(inner, ty?))?
            }
        };
        if let (Some(name), Some(_)) = (&pattern.name, ty) {
            self.scope.values.push((name, node));
        }
        Some(node)
    }

    fn apply(
        &mut self,
        opcode: Opcode,
        immediate: Option<Immediate>,
        operands: &'p [Pattern],
        ty: Option<Type>,
    ) -> Option<usize> {
        let forms = self.operation_set.giving(opcode, ty).iter();
        let weight = |it: &Operation| {
            let is_uniform = it.operands.iter().all(|&other| other == it.operands[0]);
            self.weight(it.operands.iter().copied()) * if is_uniform { 3 } else { 2 }
        };
        let forms = forms
            .filter(|it| self.takes(it, operands))
            .map(|&it| (weight(it), it));
        let forms: Vec<_> = forms.collect();
        let mut operation = (!forms.is_empty()).then(|| self.choices.weighted(&forms))?;
        if self.misses() {
            operation = self.relative(operation);
        }
        self.widths.extend(operation.ty().map(Type::lane_bits));
        let is_shift = matches!(
            opcode,
            Opcode::Ishl | Opcode::Ushr | Opcode::Sshr | Opcode::Rotl | Opcode::Rotr
        );
        let pairs = operands.iter().zip(&operation.operands).enumerate();
        let nodes = pairs.map(|(index, (operand, &ty))| {
            self.shifted = (is_shift && index == 1).then(|| operation.control.lane_bits());
            self.operand(operand, ty)
        });
        let mut nodes: Vec<_> = nodes.collect::<Option<_>>()?;
        if let ([a, b], true) = (&operation.operands[..], self.misses())
            && a == b
        {
            nodes.reverse();
        }
        let immediate = self.immediate(operation, immediate)?;
        Some(self.tree.push(Node::Apply(operation, immediate, nodes)))
    }

    /// Another operation of the same types, or else `operation`.
    fn relative(&mut self, operation: &'static Operation) -> &'static Operation {
        let result = operation.results.first().copied();
        let others = self
            .operation_set
            .opcodes
            .iter()
            .flat_map(|&it| self.operation_set.giving(it, result));
        let alike: Vec<_> = others
            .copied()
            .filter(|it| it.operands == operation.operands)
            .collect();
        self.choices.pick(&alike)
    }

    fn immediate(&mut self, operation: &Operation, asked: Option<Immediate>) -> Option<Immediate> {
        let asked = asked.filter(|_| !self.misses());
        if operation.opcode == Opcode::Shuffle {
            let asked = asked.filter(|it| matches!(it, Immediate::Mask(_)));
            return asked.or_else(|| Some(Immediate::Mask(shuffle_mask(self.choices))));
        }
        let mut possible = operation.immediates();
        possible.retain(|&it| (self.operation_set.admits)(operation, it));
        // Few targets take any but their own byte order.
        if !self.choices.chance(15) && possible.len() > 1 {
            possible.retain(|it| !it.is_big_endian());
        }
        let asked = asked.filter(|it| possible.contains(it));
        asked.or_else(|| (!possible.is_empty()).then(|| self.choices.pick(&possible)))
    }

    fn constant(&mut self, ty: Type, bits: Option<u128>, name: &'p Option<String>) -> usize {
        let is_whole = |bits: u128| ty.is_vector() && bits > lane_mask(ty) && (bits as i128) > 0;
        let mut bits = match bits.or(recall(&self.scope.constants, name)) {
            Some(bits) if is_whole(bits) => bits & u128::MAX >> (128 - ty.bits()),
            Some(bits) => splat(ty, bits),
            None if ty.lane_type().is_float() || ty.is_vector() && self.choices.chance(30) => {
                boundary_bits(self.choices, ty, &[])
            }
            None if let Some(width) = self.shifted => splat(
                ty,
                related_count(self.choices, width, &self.integers) as u128,
            ),
            None => {
                let other = self.widths.last().copied().unwrap_or(ty.lane_bits());
                let width = self.choices.pick(&[other, other, ty.lane_bits()]);
                splat(
                    ty,
                    related_integer(self.choices, width, &self.integers) as u128,
                )
            }
        };
        if self.misses() {
            let width = i128::from(ty.lane_bits());
            bits = splat(
                ty,
                bits.wrapping_add_signed(self.choices.pick(&[1, -1, width, 1 << 32])),
            );
        }
        let unused = 128 - ty.lane_bits();
        let lane = (bits << unused) as i128 >> unused;
        self.integers.push(lane);
        self.scope
            .constants
            .extend(name.as_deref().map(|name| (name, lane as u128)));
        let is_twin = |node: &Node| matches!(*node, Node::Constant(t, b) if (t, b) == (ty, bits));
        let twin = self.tree.nodes.iter().position(is_twin);
        twin.unwrap_or_else(|| self.tree.push(Node::Constant(ty, bits)))
    }

    /// An operand that the pattern leaves open: mostly an input.
    fn anything(&mut self, ty: Type) -> usize {
        static OPEN: std::sync::LazyLock<[Pattern; 1]> = std::sync::LazyLock::new(Default::default);
        let built = match self.choices.below(100) {
            _ if self.nest > 0 && self.choices.chance(self.nest) => self.nested(ty),
            0..85 => None,
            85..91 => Some(self.constant(ty, None, &None)),
            91..95 => self.apply(Opcode::Load, None, &*OPEN, Some(ty)),
            // The rest of a narrowed value's register is dirty.
            _ => self.apply(Opcode::Ireduce, None, &*OPEN, Some(ty)),
        };
        built.unwrap_or_else(|| self.input(ty))
    }

    fn nested(&mut self, ty: Type) -> Option<usize> {
        const ATTEMPTS: usize = 8;
        let (outer, nest) = (
            std::mem::take(&mut self.scope),
            std::mem::take(&mut self.nest),
        );
        let pattern = (0..ATTEMPTS).find_map(|_| {
            rules::draw(self.choices, "opts").filter(|pattern| self.suits(pattern, Some(ty)))
        });
        let node = pattern.and_then(|pattern| self.build(pattern, Some(ty)));
        (self.scope, self.nest) = (outer, nest / 3);
        node
    }

    fn input(&mut self, ty: Type) -> usize {
        let nodes = self.tree.nodes.iter().enumerate();
        let inputs = nodes.filter(|(_, node)| matches!(node, Node::Input(_)));
        let percent = if inputs.clone().count() < USUAL_INPUTS {
            8
        } else {
            80
        };
        let alike = inputs
            .map(|(index, _)| index)
            .filter(|&it| self.tree.ty(it) == ty);
        let alike: Vec<_> = alike.collect();
        match !alike.is_empty() && self.choices.chance(percent) {
            true => self.choices.pick(&alike),
            false => self.tree.push(Node::Input(ty)),
        }
    }
}
