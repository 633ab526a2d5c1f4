//! Expressions. Each is a primary or a postfix one, or has parentheses around it.

use super::generate::{Access, Function, Generator, Variable};
use super::statements::MOST_TURNS;
use super::types::{Integer, Type};
use crate::Feature::{self, *};

const COMPARISONS: [&str; 6] = ["==", "!=", "<", "<=", ">", ">="];

/// Each with its weight, and the feature that it needs.
const OPERATORS: [(&str, u32, Option<Feature>); 10] = [
    ("+", 10, None),
    ("-", 9, None),
    ("*", 6, Some(Multiplication)),
    ("/", 3, Some(Divide)),
    ("%", 3, Some(Remainder)),
    ("&", 5, Some(BitAnd)),
    ("|", 4, Some(BitOr)),
    ("^", 4, Some(BitXor)),
    ("<<", 4, Some(ShiftLeft)),
    (">>", 5, Some(ShiftRight)),
];

/// An expression without the parentheses around it, unless those hold a comma.
pub(super) fn bare(text: &str) -> &str {
    let mut depth = 0;
    for (index, character) in text.char_indices() {
        depth += i32::from("({".contains(character)) - i32::from(")}".contains(character));
        if depth == 0 && index + 1 < text.len() || depth == 1 && character == ',' {
            return text;
        }
    }
    text.strip_prefix('(')
        .and_then(|it| it.strip_suffix(')'))
        .unwrap_or(text)
}

impl Generator<'_, '_> {
    /// A number of up to `bits`, in any spelling.
    pub(super) fn literal(&mut self, bits: u32) -> String {
        let value = self.choices.boundary_integer(bits.clamp(2, 64));
        let suffix = self
            .choices
            .pick(&["", "", "", "", "", "u", "ll", "ull", "l", "U"]);
        match self.choices.below(12) {
            1 | 2 => format!(
                "{:#x}{suffix}",
                value as u64 & u64::MAX >> (64 - bits.clamp(2, 64))
            ),
            3 if value > 0 => format!("0{value:o}{suffix}"),
            4 if bits == 8 => format!("'\\{:o}'", value as u8),
            _ if value == i64::MIN => format!("({}ll - 1)", value + 1),
            _ if value < 0 => format!("({value})"),
            _ => format!("{value}{suffix}"),
        }
    }

    /// An integer constant expression.
    pub(super) fn constant(&mut self, depth: usize) -> String {
        let outer = std::mem::replace(&mut self.body.is_constant, true);
        let constant = self.integer(depth);
        self.body.is_constant = outer;
        constant
    }

    fn leaf(&mut self) -> String {
        let integer = self.choices.pick(&self.integers);
        let leaf = match self.choices.below(40) {
            1 if !self.enumerators.is_empty() => {
                Some(self.enumerators[self.choices.below(self.enumerators.len())].clone())
            }
            2 if self.has(Sizeof) && !integer.is_precise() => {
                Some(format!("sizeof({})", integer.name()))
            }
            3 if self.has(Sizeof) => {
                let is_plain = |it: &Type| matches!(it, Type::Integer(it) if !it.is_precise());
                let [a, b] = [(); 2].map(|()| self.path(Access::Address, &is_plain));
                let operator = self.choices.pick(&["+", "<", "<<", "? 1 :", "="]);
                a.zip(b)
                    .map(|((a, _), (b, _))| format!("sizeof({a} {operator} {b})"))
            }
            _ if self.body.is_constant => None,
            4 if self.has(Strings) => Some(format!("\"a\\377\\x80\\n\"[{}]", self.index(4))),
            5..=13 => None,
            _ => self
                .path(Access::Read, &Type::is_integer)
                .map(|(place, _)| place),
        };
        leaf.unwrap_or_else(|| self.number_of(integer))
    }

    /// An expression of some integer type.
    pub(super) fn integer(&mut self, depth: usize) -> String {
        type Form = fn(&mut Generator, usize) -> Option<String>;
        let running = |weight: u32| if self.body.is_constant { 0 } else { weight };
        let forms: [(u32, Form); 17] = [
            (6, |_, _| None),
            (44, |it, depth| Some(it.operation(depth))),
            (9, |it, depth| Some(it.condition(depth + 1))),
            (12, |it, depth| {
                let casts =
                    (0..it.choices.pick(&[1, 1, 1, 2, 3])).map(|_| it.choices.pick(&it.integers));
                let casts = String::from_iter(casts.map(|ty| format!("({})", ty.name())));
                Some(format!("({casts}{})", it.integer(depth)))
            }),
            (5, |it, depth| {
                let operator = if it.uses(Complement, 45) {
                    "~"
                } else {
                    it.choices.pick(&["-", "-", "-", "+"])
                };
                Some(format!("({operator}{})", it.integer(depth)))
            }),
            (self.weight(Select, 5), |it, depth| {
                Some(format!(
                    "({} ? {} : {})",
                    it.condition(depth),
                    it.integer(depth),
                    it.integer(depth)
                ))
            }),
            (running(4), |it, depth| it.idiom(depth)),
            (running(3), |it, depth| {
                it.side_effect(depth).map(|it| format!("((long long){it})"))
            }),
            (running(2), |it, depth| {
                it.side_effect(depth).filter(|it| it.contains("= "))
            }),
            (running(self.weight(Comma, 2)), |it, depth| {
                Some(format!(
                    "({}, {} + 0)",
                    it.side_effect(depth)?,
                    it.integer(depth)
                ))
            }),
            (running(self.weight(Builtins, 4)), |it, depth| {
                it.builtin(depth)
            }),
            (running(self.weight(Vectors, 6)), |it, depth| {
                it.integer_from_vector(depth)
            }),
            (running(self.weight(Vectors, 4)), |it, depth| {
                it.integer_through_vector(depth)
            }),
            (running(self.weight(Floats, 4)), |it, depth| {
                Some(format!("((long long){})", it.float(depth + 1)))
            }),
            (running(self.weight(Pointers, 1)), |it, _| {
                let (row, ty) = it.path(Access::Address, &|it| matches!(it, Type::Array(..)))?;
                let Type::Array(_, length) = ty else {
                    return None;
                };
                Some(format!(
                    "(&{row}[{}] - &{row}[{}])",
                    it.index(length + 1),
                    it.index(length)
                ))
            }),
            (running(4), |it, depth| it.part_of_value(depth)),
            (self.weight(Generic, 2), |it, depth| {
                Some(it.selection(depth))
            }),
        ];
        let form = self.choices.weighted(&forms);
        (depth.checked_sub(1).and_then(|depth| form(self, depth))).unwrap_or_else(|| self.leaf())
    }

    /// A number that depends on the type of an expression.
    fn selection(&mut self, depth: usize) -> String {
        let mut types = [
            "int",
            "unsigned",
            "long",
            "unsigned long",
            "long long",
            "unsigned long long",
            "char",
            "signed char",
            "short",
            "_Bool",
        ];
        self.choices.shuffle(&mut types);
        let arms = types[..self.choices.range(2..=5)].iter().zip(1..);
        let arms = String::from_iter(arms.map(|(ty, number)| format!("{ty}: {number}, ")));
        format!("_Generic({}, {arms}default: 0)", self.integer(depth.min(2)))
    }

    pub(super) fn operator(&mut self) -> &'static str {
        let weighted = OPERATORS.map(|(symbol, weight, feature)| {
            (feature.map_or(weight, |it| self.weight(it, weight)), symbol)
        });
        self.choices.weighted(&weighted)
    }

    /// One that is mostly defined for a left operand of `bits`.
    fn right_operand(&mut self, operator: &str, bits: u32, depth: usize) -> String {
        let is_shift = matches!(operator, "<<" | ">>");
        match operator {
            _ if is_shift && self.uses(BitAnd, 35) => {
                format!("({} & {})", self.integer(depth), (1 << bits.ilog2()) - 1)
            }
            _ if is_shift => {
                (self.choices.boundary_integer(16).rem_euclid(bits.into())).to_string()
            }
            "/" | "%" if self.uses(BitOr, 35) => format!("({} | 1)", self.integer(depth)),
            "/" | "%" | "*" | "&" if self.choices.chance(50) => self.constant(0),
            _ => self.integer(depth),
        }
    }

    fn operation(&mut self, depth: usize) -> String {
        let (operator, mut left, mut bits) = (self.operator(), self.integer(depth), 32);
        if self
            .choices
            .chance(if "<<*".contains(operator) { 75 } else { 15 })
        {
            let ty = self.choices.pick(&self.integers);
            let ty = if "<<*".contains(operator) && ty != Integer::PLAIN_CHAR {
                ty.unsigned()
            } else {
                ty
            };
            (left, bits) = (format!("({}){left}", ty.name()), ty.promoted_bits());
        } else if !left.contains('?') && !left.contains("= ") && self.choices.chance(15) {
            // Precedence then decides.
            left = bare(&left).to_owned();
        }
        format!(
            "({left} {operator} {})",
            self.right_operand(operator, bits, depth)
        )
    }

    pub(super) fn comparison(&mut self) -> &'static str {
        self.choices.pick(&COMPARISONS)
    }

    pub(super) fn condition(&mut self, depth: usize) -> String {
        let (inner, is_running) = (depth.saturating_sub(1), !self.body.is_constant);
        match self.choices.below(20) {
            1..=3 if depth > 1 && self.has(And) => {
                format!("({} && {})", self.condition(inner), self.condition(inner))
            }
            4..=6 if depth > 1 && self.has(Or) => {
                format!("({} || {})", self.condition(inner), self.condition(inner))
            }
            7 | 8 if self.has(Not) => format!("(!{})", self.integer(inner)),
            9 if self.has(Floats) && is_running => format!(
                "({} {} {})",
                self.float(inner),
                self.comparison(),
                self.float(inner)
            ),
            10 if is_running
                && let Some((pointer, ty)) =
                    self.path(Access::Read, &|it| matches!(it, Type::Pointer(_))) =>
            {
                format!(
                    "({pointer} {} {})",
                    self.choices.pick(&COMPARISONS[..2]),
                    self.value(&ty, 0)
                )
            }
            11 | 12 => self.integer(inner),
            _ => format!(
                "({} {} {})",
                self.integer(inner),
                self.comparison(),
                self.integer(inner)
            ),
        }
    }

    /// What an optimiser matches, with the same operand in several places.
    fn idiom(&mut self, depth: usize) -> Option<String> {
        let (x, ty) = self.path(Access::Read, &Type::is_integer)?;
        let (Type::Integer(ty) | Type::BitField(ty, _)) = ty else {
            return None;
        };
        let y = if self.choices.chance(50) {
            self.number_of(ty)
        } else {
            self.path(Access::Read, &Type::is_integer)?.0
        };
        let (order, [a, b, c]) = (
            self.comparison(),
            [(); 3].map(|()| self.choices.pick(&["+", "-", "&", "|", "^", "*"])),
        );
        Some(match self.choices.below(6) {
            0 if self.has(Select) => format!("({x} {order} {y} ? {x} : {y})"),
            1 if self.has(Select) => format!(
                "({x} {order} {y} ? {x} {a} {y} : {})",
                self.integer(depth.min(1))
            ),
            2 if self.has(ShiftLeft) && ty.bits > 1 && !ty.is_signed => {
                let count = self.choices.range(1..=ty.bits as usize - 1);
                format!(
                    "(({})({x} << {count} {} {x} >> {}))",
                    ty.name(),
                    self.choices.pick(&["|", "^"]),
                    ty.bits as usize - count
                )
            }
            3 => format!("(({x} {a} {y}) {order} {x})"),
            4 => format!("(({x} {a} {y}) {b} {y})"),
            _ => format!("(({x} {a} {y}) {b} ({x} {c} {y}))"),
        })
    }

    /// An assignment to a number, or an increment.
    pub(super) fn side_effect(&mut self, depth: usize) -> Option<String> {
        let (place, ty) = self.path(Access::Write, &Type::is_number)?;
        let step = self.choices.pick(&["++", "--"]);
        Some(match (self.choices.below(10), &ty) {
            (1, _) if self.has(Increment) && self.choices.chance(50) => format!("({step}{place})"),
            (1, _) if self.has(Increment) => format!("({place}{step})"),
            (2..=5, Type::Integer(integer) | Type::BitField(integer, _))
                if self.has(CompoundAssignment) =>
            {
                let operator = self.operator();
                format!(
                    "({place} {operator}= {})",
                    bare(&self.right_operand(operator, integer.promoted_bits(), depth))
                )
            }
            (2 | 3, _) if self.has(CompoundAssignment) => format!(
                "({place} {}= {})",
                self.choices.pick(&["+", "-", "*"]),
                self.float(0)
            ),
            _ => format!("({place} = {})", bare(&self.value(&ty, depth))),
        })
    }

    /// One of small multiples of a quarter, mostly, on which arithmetic is exact.
    fn float(&mut self, depth: usize) -> String {
        let (inner, name) = (depth.saturating_sub(1), self.float_type());
        let place = (!self.body.is_constant && self.choices.chance(65))
            .then(|| self.path(Access::Read, &|it| matches!(it, Type::Float(_))));
        match (self.choices.below(8), place.flatten()) {
            (1..=3, _) if depth > 0 => format!(
                "({} {} {})",
                self.float(inner),
                self.choices.pick(&["+", "-", "*"]),
                self.float(inner)
            ),
            (4 | 5, _) if depth > 0 && name == "_Float16" => {
                format!("(({name})({} % 64))", self.integer(inner))
            }
            (4 | 5, _) if depth > 0 => format!("(({name}){})", self.integer(inner)),
            (6, _) if depth > 0 => format!("(-{} / 2)", self.float(inner)),
            (_, Some((place, _))) => place,
            _ => {
                let number = self.choices.below(1000) as f64 / 4.0;
                match name {
                    "float" => format!("{number:?}f"),
                    "long double" => format!("{number:?}L"),
                    "_Float16" => format!("(({name}){:?})", number % 8.0),
                    _ => format!("{number:?}"),
                }
            }
        }
    }

    /// What can be assigned to `ty`.
    pub(super) fn value(&mut self, ty: &Type, depth: usize) -> String {
        let is_own = |it: &Type| it == ty;
        let value = match ty {
            Type::Float(_) if self.choices.chance(80) => Some(self.float(depth)),
            _ if ty.is_number() && self.uses(Floats, 3) => Some(self.float(depth)),
            Type::Integer(integer) if depth == 0 && self.variables.is_empty() => {
                Some(self.number_of(*integer))
            }
            _ if ty.is_number() => Some(self.integer(depth)),
            Type::Vector(vector) => Some(self.vector(*vector, depth)),
            _ if depth > 0 && self.uses(Select, 15) => Some(format!(
                "({} ? {} : {})",
                self.condition(1),
                self.value(ty, depth - 1),
                self.value(ty, depth - 1)
            )),
            Type::Pointer(_) if !self.body.is_constant && self.choices.chance(25) => {
                self.path(Access::Read, &is_own).map(|it| it.0)
            }
            Type::Record(_) if depth > 0 && self.choices.chance(25) => {
                self.callee(&is_own).map(|it| self.call(&it, depth - 1))
            }
            Type::Record(_) if !self.uses(CompoundLiterals, 25) => {
                self.path(Access::Read, &is_own).map(|it| it.0)
            }
            _ => None,
        };
        value.unwrap_or_else(|| match ty {
            Type::Pointer(pointee) => self.address(pointee),
            _ => format!("(({}){})", ty.declare(""), self.braces(ty, false)),
        })
    }

    /// A call, or a member of a struct that is no variable.
    fn part_of_value(&mut self, depth: usize) -> Option<String> {
        let (name, ty) = match self.uses(CompoundLiterals, 30) {
            true => {
                let (_, ty) = self.path(Access::Read, &|it| {
                    matches!(it, Type::Record(_) | Type::Array(..)) && it.size() < 6
                })?;
                (
                    format!("({}){}", ty.declare(""), self.braces(&ty, false)),
                    ty,
                )
            }
            false => {
                let callee = self.callee(&|it| !matches!(it, Type::Float(_)))?;
                (self.call(&callee, depth), callee.result?)
            }
        };
        let (part, _) = self.descend(
            Variable {
                name,
                ty,
                access: Access::Read,
            },
            Access::Read,
            &Type::is_integer,
        )?;
        Some(format!("((long long){part})"))
    }

    /// A function that there is time for, and whose result is wanted.
    pub(super) fn callee(&mut self, is_wanted: &dyn Fn(&Type) -> bool) -> Option<Function> {
        let fits = |it: &&Function| {
            it.cost * self.body.turns <= MOST_TURNS && it.result.as_ref().is_some_and(is_wanted)
        };
        let functions = Vec::from_iter(self.functions.iter().filter(fits));
        (!functions.is_empty()).then(|| functions[self.choices.below(functions.len())].clone())
    }

    pub(super) fn call(&mut self, function: &Function, depth: usize) -> String {
        self.body.cost += function.cost * self.body.turns;
        let mut arguments = Vec::from_iter(
            function
                .params
                .iter()
                .map(|it| bare(&self.value(it, depth.min(1))).to_owned()),
        );
        for ty in &function.extras {
            let cast = match ty {
                Type::Float("double") => self.choices.pick(&["(double)", "(float)"]).to_owned(),
                Type::Record(_) => String::new(),
                _ => format!("({})", ty.declare("")),
            };
            arguments.push(cast + &self.value(ty, 0));
        }
        let (name, arguments) = (&function.name, arguments.join(", "));
        match self.uses(FunctionPointers, 20) {
            true => format!("(*{name})({arguments})"),
            false => format!("{name}({arguments})"),
        }
    }
}
