//! Writes a module as text that a given version of LLVM reads.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{self, Display, Write};

use super::{
    Bits, Flag, Function, Instruction, Module, Name, Op, Operand, Operator, Passing, Scalar, Shape,
    Type, Value,
};

/// The major version of the LLVM that is to read a text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Dialect(pub u32);

impl Dialect {
    /// The oldest version that has every flag. It still needs intrinsics to be declared.
    pub const PLAIN: Self = Self(20);

    /// A flag only adds poison, so a version that lacks one can do without.
    fn has(self, instruction: &Instruction, flag: Flag) -> bool {
        let name = match instruction.op {
            Op::Pure(operator) => operator.name,
            _ => "getelementptr",
        };
        self.0
            >= match (flag, name) {
                (Flag::SameSign, _) => 20,
                (Flag::Nuw | Flag::Nsw | Flag::Nusw, "trunc" | "getelementptr")
                | (Flag::Nneg, "uitofp") => 19,
                (Flag::Disjoint | Flag::Nneg, _) => 18,
                _ => 0,
            }
    }

    /// The text of `module`, without its triple and its run lines.
    pub fn print(self, module: &Module) -> String {
        self.definitions(module) + &String::from_iter(module.outside_names().into_values())
    }

    fn definitions(self, module: &Module) -> String {
        let mut text = String::new();
        for global in &module.globals {
            let linkage = if global.is_internal { "internal " } else { "" };
            let kind = if global.is_constant {
                "constant"
            } else {
                "global"
            };
            _ = writeln!(
                text,
                "@{} = {linkage}{kind} {}{}",
                global.name,
                global.initial,
                alignment(global.align)
            );
        }
        for function in &module.functions {
            self.function(&mut text, function);
        }
        // Later versions declare an intrinsic where it is called.
        let instructions = module
            .functions
            .iter()
            .flat_map(Function::instructions)
            .filter(|_| self.0 < 21);
        text.extend(BTreeSet::from_iter(instructions.filter_map(declaration)));
        text
    }

    fn function(self, text: &mut String, function: &Function) {
        let linkage = if function.is_internal {
            "internal "
        } else {
            ""
        };
        let params = list(
            function
                .params
                .iter()
                .map(|it| format!("{} {}%{}", it.ty, it.passing, it.name)),
        );
        let attributes = String::from_iter(function.attributes.iter().map(|it| format!("{it} ")));
        let Function {
            passing,
            result,
            name,
            blocks,
            ..
        } = function;
        _ = writeln!(
            text,
            "define {linkage}{passing}{result} @{name}({params}) {attributes}{{"
        );
        for block in blocks {
            if blocks.len() > 1 {
                _ = writeln!(text, "{}:", block.label);
            }
            for instruction in &block.instructions {
                let result = instruction.result.as_ref().map(|it| format!("%{it} = "));
                _ = writeln!(
                    text,
                    "  {}{}",
                    result.unwrap_or_default(),
                    self.instruction(instruction)
                );
            }
        }
        text.push_str("}\n");
    }

    fn flags(self, instruction: &Instruction) -> String {
        let flags = instruction
            .flags
            .iter()
            .filter(|&&it| self.has(instruction, it));
        flags.map(|it| format!("{} ", it.name())).collect()
    }

    fn instruction(self, instruction: &Instruction) -> String {
        let Instruction {
            ty,
            operands,
            labels,
            ..
        } = instruction;
        let (flags, all) = (self.flags(instruction), list(operands));
        let targets = || labels.iter().map(|it| format!("label %{it}"));
        match &instruction.op {
            Op::Pure(operator) if operator.is_intrinsic() => {
                format!(
                    "call {flags}{ty} @{}({all})",
                    intrinsic_name(operator, instruction)
                )
            }
            Op::Pure(operator) => {
                let (name, predicate) = operator
                    .name
                    .split_once(' ')
                    .map_or((operator.name, String::new()), |(name, it)| {
                        (name, format!("{it} "))
                    });
                match operator.shape {
                    Shape::Same(..) | Shape::Compare(_) => format!(
                        "{name} {flags}{predicate}{} {}",
                        operands[0].ty,
                        list(operands.iter().map(value))
                    ),
                    Shape::Cast(..) | Shape::Bitcast => format!("{name} {flags}{all} to {ty}"),
                    _ => format!("{name} {flags}{all}"),
                }
            }
            Op::Alloca(ty, align) => format!("alloca {ty}{}", alignment(*align)),
            Op::Access { align, is_volatile } => {
                let (volatile, align) = (
                    if *is_volatile { "volatile " } else { "" },
                    alignment(*align),
                );
                match operands.len() {
                    1 => format!("load {volatile}{ty}, {all}{align}"),
                    _ => format!("store {volatile}{all}{align}"),
                }
            }
            Op::Address(ty) => format!("getelementptr {flags}{ty}, {all}"),
            Op::Member(path) if operands.len() == 1 => {
                format!("extractvalue {all}, {}", list(path))
            }
            Op::Member(path) => format!("insertvalue {all}, {}", list(path)),
            Op::Phi => format!(
                "phi {ty} {}",
                list(
                    operands
                        .iter()
                        .zip(labels)
                        .map(|(it, label)| format!("[ {}, %{label} ]", value(it)))
                )
            ),
            Op::Call(passing) => {
                let args = operands
                    .iter()
                    .zip(passing)
                    .skip(1)
                    .map(|(it, passing)| format!("{} {passing}{}", it.ty, value(it)));
                let is_printf = instruction.callee().is_some_and(|it| &**it == "printf");
                let params = if is_printf { "(ptr, ...) " } else { "" };
                format!(
                    "call {}{ty} {params}{}({})",
                    passing[0],
                    value(&operands[0]),
                    list(args)
                )
            }
            Op::Branch => format!(
                "br {}",
                list(operands.iter().map(Operand::to_string).chain(targets()))
            ),
            Op::Switch => {
                let mut pairs = operands
                    .iter()
                    .zip(targets())
                    .map(|(key, target)| format!("{key}, {target} "));
                format!(
                    "switch {}[ {}]",
                    pairs.next().unwrap_or_default(),
                    String::from_iter(pairs)
                )
            }
            Op::Return if operands.is_empty() => "ret void".to_owned(),
            Op::Return => format!("ret {all}"),
            Op::Unreachable => "unreachable".to_owned(),
        }
    }
}

fn intrinsic_name(operator: &Operator, Instruction { ty, operands, .. }: &Instruction) -> String {
    let overloaded = operands[usize::from(operator.shape == Shape::Accumulate)]
        .ty
        .mangled();
    match operator.shape {
        Shape::Order | Shape::Cast(..) => {
            format!("{}.{}.{overloaded}", operator.name, ty.mangled())
        }
        _ => format!("{}.{overloaded}", operator.name),
    }
}

fn declaration(instruction: &Instruction) -> Option<String> {
    let (name, args) = match instruction.op {
        Op::Pure(operator) if operator.is_intrinsic() => (
            intrinsic_name(operator, instruction),
            &instruction.operands[..],
        ),
        _ => (
            instruction
                .callee()
                .filter(|it| it.starts_with("llvm."))?
                .to_string(),
            &instruction.operands[1..],
        ),
    };
    Some(format!(
        "declare {} @{name}({})\n",
        instruction.ty,
        list(args.iter().map(|it| &it.ty))
    ))
}

fn alignment(align: Option<u64>) -> String {
    align.map(|it| format!(", align {it}")).unwrap_or_default()
}

pub(super) fn list(items: impl IntoIterator<Item = impl Display>) -> String {
    Vec::from_iter(items.into_iter().map(|it| it.to_string())).join(", ")
}

fn number(scalar: Scalar, bits: Bits) -> String {
    match scalar {
        Scalar::Int(1) => bits.bit(0).to_string(),
        Scalar::Int(width) => bits.signed(width),
        Scalar::Float(16) => format!("0xH{:04X}", bits.low()),
        // A `float` is written as the `double` that it equals. A conversion would make a NaN quiet.
        Scalar::Float(32) => match f32::from_bits(bits.low() as u32) {
            nan if nan.is_nan() => format!(
                "0x{:016X}",
                bits.low() >> 31 << 63 | 0x7ff << 52 | (bits.low() & 0x7f_ffff) << 29
            ),
            number => format!("0x{:016X}", f64::from(number).to_bits()),
        },
        Scalar::Float(_) => format!("0x{:016X}", bits.low()),
        Scalar::Ptr => "null".to_owned(),
    }
}

/// An operand without its type.
fn value(Operand { ty, value }: &Operand) -> String {
    match (value, ty) {
        (Value::Local(name), _) => format!("%{name}"),
        (Value::Global(name), _) => format!("@{name}"),
        (Value::Poison, _) => "poison".to_owned(),
        (Value::Undef, _) => "undef".to_owned(),
        (Value::Bits(bits), Type::Scalar(scalar)) => number(*scalar, *bits),
        (Value::Zero, Type::Scalar(scalar)) => number(*scalar, Bits::default()),
        (Value::Bits(bits), Type::Vector(length, scalar)) if *bits != Bits::default() => {
            format!(
                "<{}>",
                list(vec![
                    format!("{scalar} {}", number(*scalar, *bits));
                    *length as usize
                ])
            )
        }
        (Value::Zero | Value::Bits(_), _) => "zeroinitializer".to_owned(),
        (Value::Members(members), Type::Array(..)) => format!("[{}]", list(members)),
        (Value::Members(members), Type::Struct(_, false)) => format!("{{ {} }}", list(members)),
        (Value::Members(members), Type::Struct(_, true)) => format!("<{{ {} }}>", list(members)),
        (Value::Members(members), _) => format!("<{}>", list(members)),
        (Value::Expression(inner), _) => {
            let (flags, all) = (Dialect(0).flags(inner), list(&inner.operands));
            match &inner.op {
                Op::Pure(operator) if inner.operands.len() == 1 => {
                    format!("{} ({all} to {ty})", operator.name)
                }
                Op::Pure(operator) => format!("{} {flags}({all})", operator.name),
                Op::Address(ty) => format!("getelementptr {flags}({ty}, {all})"),
                op => unreachable!("{op:?} is no constant"),
            }
        }
    }
}

impl Module {
    /// A declaration for each name that it uses and does not define, but for the intrinsics.
    pub(super) fn outside_names(&self) -> BTreeMap<&Name, String> {
        let defined = self.functions.iter().map(|it| &it.name);
        let defined = BTreeSet::from_iter(defined.chain(self.globals.iter().map(|it| &it.name)));
        let is_outside = |name: &Name| !name.starts_with("llvm.") && !defined.contains(name);
        let instructions = self.functions.iter().flat_map(Function::instructions);
        let mut declarations = BTreeMap::new();
        let operands = instructions.clone().flat_map(|it| &it.operands);
        for operand in operands.chain(self.globals.iter().map(|it| &it.initial)) {
            operand.visit(&mut |it| {
                if let Value::Global(name) = &it.value
                    && is_outside(name)
                {
                    declarations.insert(name, format!("@{name} = external global i8\n"));
                }
            });
        }
        for call in instructions {
            if let Some(name) = call.callee().filter(|it| is_outside(it)) {
                let params = match &**name {
                    "printf" => "ptr, ...".to_owned(),
                    _ => list(call.operands[1..].iter().map(|it| &it.ty)),
                };
                declarations.insert(name, format!("declare {} @{name}({params})\n", call.ty));
            }
        }
        declarations
    }
}

impl Display for Operand {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.ty, value(self))
    }
}

/// Each attribute is followed by a space.
impl Display for Passing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.words.iter().try_for_each(|it| write!(f, "{it} "))?;
        self.byval
            .iter()
            .try_for_each(|it| write!(f, "byval({it}) "))?;
        self.sret
            .iter()
            .try_for_each(|it| write!(f, "sret({it}) "))?;
        self.align
            .iter()
            .try_for_each(|it| write!(f, "align {it} "))
    }
}

impl Display for Module {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(target) = &self.target {
            writeln!(
                f,
                "target triple = \"{}-unknown-linux-gnu\"",
                target.replace("ppc", "powerpc")
            )?;
        }
        write!(f, "{}{}", Dialect::PLAIN.print(self), self.run_lines())
    }
}

impl Module {
    /// Its definitions and its run lines, to be added to the text of the module that they use.
    pub fn as_addition(&self) -> String {
        Dialect::PLAIN.definitions(self) + &self.run_lines()
    }

    fn run_lines(&self) -> String {
        let lines = self.invocations.iter();
        lines
            .map(|it| format!("; run: @{}({})\n", it.function, list(&it.args)))
            .collect()
    }
}
