//! Gives a pattern types, inputs and constants. Now and then the tree misses the pattern narrowly,
//! since a wrong rule is most often one that matches a little too much.

use cranelift_codegen::ir::condcodes::CondCode;
use cranelift_codegen::ir::{Opcode, Type, types};

use super::constants::named_integer;
use super::{
    Formula, Immediate, Kind, Node, Operation, OperationSet, Operator, Pattern, Tree,
    boundary_bits, lane_mask, related_count, related_integer, rules, shuffle_mask, splat,
};
use crate::Choices;

/// How many inputs a tree has before it would rather use one again.
const USUAL_INPUTS: usize = 4;

impl OperationSet {
    /// A tree for `pattern`, in which `favourite` is the likeliest type.
    pub(super) fn instantiate(
        &self,
        choices: &mut Choices,
        pattern: &Pattern,
        favourite: Option<Type>,
    ) -> Option<Tree> {
        // An idiom stays clear of Cranelift's rules, so that a source program never depends on them.
        let is_idiom = matches!(&pattern.kind, Kind::Apply { spelling, .. } if spelling.is_some());
        let mut instance = Instance {
            operation_set: self,
            miss: choices.pick(&[0, 0, 0, 0, 6, 15]),
            nest: if is_idiom {
                0
            } else {
                choices.pick(&[0, 0, 0, 25])
            },
            signed: choices.pick(&[Some(true), Some(false), None]),
            choices,
            favourite,
            tree: Tree::default(),
            scope: Scope::default(),
            widths: Vec::new(),
            integers: Vec::new(),
            shifted: None,
            extended: 8,
        };
        let results = self.types().iter().copied().map(Some).chain([None]);
        let results = results.filter(|&ty| instance.suits(pattern, ty));
        let results: Vec<_> = results
            .map(|ty| (instance.weight(ty.into_iter()), ty))
            .collect();
        let result = (!results.is_empty()).then(|| instance.choices.weighted(&results))?;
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
    operators: Vec<(&'p str, Operator)>,
}

fn recall<T: Copy>(known: &[(&str, T)], name: Option<&String>) -> Option<T> {
    let name = name?;
    known
        .iter()
        .find_map(|&(other, meaning)| (other == name).then_some(meaning))
}

struct Instance<'p, 'choices, 'bytes> {
    operation_set: &'p OperationSet,
    choices: &'choices mut Choices<'bytes>,
    favourite: Option<Type>,
    /// The chance, in percent, that a part departs from the pattern.
    miss: u32,
    /// The chance that an open operand is another rule's pattern.
    nest: u32,
    /// Whether the orderings that the pattern leaves open are all signed, or all unsigned.
    signed: Option<bool>,
    tree: Tree,
    scope: Scope<'p>,
    /// The lane widths of the operations so far, and the values of the integer constants.
    widths: Vec<u32>,
    integers: Vec<i128>,
    /// The width that is shifted, if the operand being built is the count.
    shifted: Option<u32>,
    /// The width that was last extended.
    extended: u32,
}

impl<'p> Instance<'p, '_, '_> {
    /// Whether `pattern` can have the type `ty`, as far as the names that are bound so far tell.
    fn suits(&self, pattern: &Pattern, ty: Option<Type>) -> bool {
        let bound =
            recall(&self.scope.values, pattern.name.as_ref()).map(|node| self.tree.ty(node));
        let demands = [
            pattern.ty,
            recall(&self.scope.types, pattern.type_name.as_ref()),
            bound,
        ];
        demands
            .into_iter()
            .flatten()
            .all(|demand| Some(demand) == ty)
            && match &pattern.kind {
                Kind::Apply {
                    operators,
                    operands,
                    ..
                } if bound.is_none() => {
                    operators.iter().any(|&it| self.can_apply(it, operands, ty))
                }
                Kind::Formula(Formula::Number(_)) => ty.is_some(),
                _ => ty.is_some_and(|ty| ty != types::I8 || !self.operation_set.is_i8_derived),
            }
    }

    fn can_apply(&self, operator: Operator, operands: &[Pattern], ty: Option<Type>) -> bool {
        let forms = self.operation_set.forms_of(operator.opcode, ty);
        forms.iter().any(|it| self.takes(it, operands))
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
        let bound = recall(&self.scope.values, pattern.name.as_ref());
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
            Kind::Constant(bits, name) => self.constant(ty?, *bits, name.as_ref()),
            Kind::Formula(formula) => self.formula(ty?, formula),
            Kind::Apply {
                operators,
                spelling,
                operands,
            } => {
                let operator = self.operator(operators, spelling.as_ref(), operands, ty)?;
                let node = self.apply(operator, operands, ty)?;
                // Cranelift has a rule for each order of the operands, and an idiom lists only one.
                if spelling.is_some() && self.choices.chance(35) {
                    mirror(&mut self.tree.nodes[node]);
                }
                node
            }
            Kind::Extended(extension, inner) => {
                let is_needed = !self.suits(inner, ty);
                let operands = std::slice::from_ref(&**inner);
                let is_wanted = is_needed || self.choices.chance(50);
                let extended = is_wanted.then(|| self.apply(*extension, operands, ty));
                extended.flatten().or_else(|| self.operand(inner, ty?))?
            }
        };
        if let (Some(name), Some(_)) = (&pattern.name, ty) {
            self.scope.values.push((name, node));
        }
        Some(node)
    }

    /// The one of `operators` that `spelling` stands for.
    fn operator(
        &mut self,
        operators: &[Operator],
        spelling: Option<&'p String>,
        operands: &[Pattern],
        ty: Option<Type>,
    ) -> Option<Operator> {
        if operators.len() == 1 {
            return Some(operators[0]);
        }
        recall(&self.scope.operators, spelling).or_else(|| {
            let mut usable = operators.to_vec();
            usable.retain(|&it| self.can_apply(it, operands, ty));
            let agrees =
                |it: &Operator| it.is_signed().zip(self.signed).is_none_or(|(a, b)| a == b);
            if usable.iter().any(agrees) {
                usable.retain(agrees);
            }
            let operator = (!usable.is_empty()).then(|| self.choices.pick(&usable))?;
            self.scope.operators.push((spelling?, operator));
            Some(operator)
        })
    }

    fn apply(
        &mut self,
        Operator { opcode, immediate }: Operator,
        operands: &'p [Pattern],
        ty: Option<Type>,
    ) -> Option<usize> {
        let forms = self.operation_set.forms_of(opcode, ty).iter();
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
        // Open operands come first, so that the operations beside them know the types of their names.
        let mut order = Vec::from_iter(0..operands.len().min(operation.operands.len()));
        order.sort_by_key(|&index| operands[index].kind != Kind::Any);
        let mut nodes = vec![0; order.len()];
        for index in order {
            self.shifted = (is_shift && index == 1).then(|| operation.control.lane_bits());
            nodes[index] = self.operand(&operands[index], operation.operands[index])?;
        }
        if matches!(opcode, Opcode::Sextend | Opcode::Uextend) {
            self.extended = operation.operands[0].lane_bits();
        }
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
            .opcodes()
            .iter()
            .flat_map(|&it| self.operation_set.forms_of(it, result));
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

    fn formula(&mut self, ty: Type, formula: &'p Formula) -> usize {
        let lane = ty.lane_type();
        let bits = match formula {
            Formula::Named(name) if lane.is_float() && matches!(&name[..], "k" | "j" | "i") => {
                return self.constant(ty, None, Some(name));
            }
            Formula::Named(name) if name == "min" => 1 << (lane.bits() - 1),
            _ if lane == types::F32 => (self.evaluate(formula, 32) as f32).to_bits().into(),
            _ if lane == types::F64 => (self.evaluate(formula, 64) as f64).to_bits().into(),
            _ => self.evaluate(formula, self.shifted.unwrap_or(lane.bits())) as u128,
        };
        self.constant(ty, Some(bits & lane_mask(ty)), None)
    }

    fn evaluate(&mut self, formula: &'p Formula, width: u32) -> i128 {
        match formula {
            Formula::Number(number) => *number,
            Formula::Named(name) if name == "w" => self.widths[0].into(),
            Formula::Named(name) if name == "n" => self.extended.into(),
            Formula::Named(name) => recall(&self.scope.constants, Some(name)).unwrap_or_else(|| {
                let number = named_integer(self.choices, name, width, &self.integers) as u128;
                self.scope.constants.push((name, number));
                number
            }) as i128,
            Formula::Derived(op, operands) => {
                let [a, b] = operands.each_ref().map(|it| self.evaluate(it, width));
                match &op[..] {
                    "add" => a.wrapping_add(b),
                    "sub" => a.wrapping_sub(b),
                    "xor" => a ^ b,
                    "shl" => a << (b as u32 % width),
                    "ushr" => (a as u128).wrapping_shr(b as u32) as i128,
                    _ => unreachable!("no constant is derived with `{op}`"),
                }
            }
        }
    }

    fn constant(&mut self, ty: Type, bits: Option<u128>, name: Option<&'p String>) -> usize {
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
            .extend(name.map(|name| (&name[..], lane as u128)));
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
            85..91 => Some(self.constant(ty, None, None)),
            91..95 => self.apply(Opcode::Load.into(), &*OPEN, Some(ty)),
            // The rest of a narrowed value's register is dirty.
            _ => self.apply(Opcode::Ireduce.into(), &*OPEN, Some(ty)),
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

/// Swaps the operands of `node`, if its meaning can stay.
fn mirror(node: &mut Node) {
    use Opcode::*;
    let Node::Apply(operation, immediate, operands) = node else {
        return;
    };
    match (operation.opcode, immediate) {
        (_, Immediate::Int(condition)) => *condition = condition.swap_args(),
        (_, Immediate::Float(condition)) => *condition = condition.swap_args(),
        (Iadd | Imul | Smulhi | Umulhi | Band | Bor | Bxor | Smin | Smax | Umin | Umax, _) => {}
        (Fadd | Fmul | Fmin | Fmax, _) => {}
        _ => return,
    }
    operands.reverse();
}
