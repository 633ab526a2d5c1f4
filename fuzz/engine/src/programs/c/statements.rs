//! Statements. Every loop has a counter that nothing else writes.

use super::expressions::bare;
use super::generate::{Access, Generator, Variable};
use super::types::{Integer, Type};
use crate::Feature::*;

/// The most statements that one statement may stand for at run time.
pub(super) const MOST_TURNS: usize = 150;

const MOST_DEPTH: usize = 3;

impl Generator<'_, '_> {
    /// About `count` of them, those within others included.
    pub(super) fn statements(&mut self, mut count: usize) {
        while count > 0 {
            let inner = self.choices.range(1..=count.min(6));
            count -= if self.statement(inner) { inner } else { 1 };
        }
    }

    /// Says whether it has made room for `inner` statements within it.
    fn statement(&mut self, inner: usize) -> bool {
        type Compound = fn(&mut Generator, usize);
        let can_loop = self.body.turns * 4 <= MOST_TURNS;
        let looping = |weight: u32| if can_loop { weight } else { 0 };
        let compounds: [(u32, Option<Compound>); 8] = [
            (60, None),
            (
                self.weight(Branches, 12),
                Some(|it, count| it.branch(count)),
            ),
            (
                looping(self.weight(For, 8)),
                Some(|it, count| it.counted_loop(count)),
            ),
            (
                looping(self.weight(While, 5)),
                Some(|it, count| it.while_loop(count)),
            ),
            (looping(self.weight(For, 6)), Some(|it, _| it.array_loop())),
            (
                looping(self.weight(VariableLengths, 2).min(self.weight(For, 2))),
                Some(|it, count| it.variable_length_array(count)),
            ),
            (self.weight(Switch, 4), Some(|it, count| it.switch(count))),
            (self.weight(Goto, 3), Some(|it, count| it.skippable(count))),
        ];
        self.body.cost += self.body.turns;
        let Some(compound) = self
            .choices
            .weighted(&compounds)
            .filter(|_| self.body.depth < MOST_DEPTH)
        else {
            self.simple_statement();
            return false;
        };
        let (outer, variables) = (self.body.clone(), self.variables.len());
        self.body.depth += 1;
        compound(self, inner);
        self.variables.truncate(variables);
        self.body = super::generate::Body {
            cost: self.body.cost,
            ..outer
        };
        true
    }

    fn simple_statement(&mut self) {
        let line = match self.choices.below(23) {
            1..=3 => {
                let ty = self.any_type();
                return self.variable(ty, false);
            }
            4 if self.has(Branches) => return self.exit(),
            5 if self.body.is_main && self.body.turns < 8 => {
                let shown = self.path(Access::Read, &|it| {
                    it.is_number() || matches!(it, Type::Vector(_))
                });
                return shown
                    .into_iter()
                    .for_each(|(place, ty)| self.print(&place, &ty, ""));
            }
            6 | 7 => self.callee(&|_| true).map(|callee| {
                let call = self.call(&callee, 1);
                let target = self.path(Access::Write, &|it| callee.result.as_ref() == Some(it));
                target.map_or(call.clone(), |(place, _)| format!("{place} = {call}"))
            }),
            8..=10 => self.whole_assignment(&|it| matches!(it, Type::Record(_) | Type::Pointer(_))),
            11..=17 => self.whole_assignment(&|it| matches!(it, Type::Vector(_))),
            18..=20 if self.has(ByteCopies) => self.byte_copy(),
            _ => None,
        };
        let depth = self.choices.pick(&[1, 2, 2, 3, 3, 4]);
        let line = line.or_else(|| self.side_effect(depth)).unwrap_or_default();
        self.line(format!("{};", bare(&line)));
    }

    fn whole_assignment(&mut self, is_wanted: &dyn Fn(&Type) -> bool) -> Option<String> {
        let (place, ty) = self.path(Access::Write, is_wanted)?;
        let operators: &[&str] = match ty {
            Type::Pointer(_) if self.uses(Increment, 15) => {
                return Some(format!("({place}){}", self.choices.pick(&["++", "--"])));
            }
            Type::Vector(_) if self.uses(CompoundAssignment, 40) => &["^", "+", "-", "*", "|", "&"],
            _ => &[""],
        };
        let (operator, depth) = (self.choices.pick(operators), self.choices.range(1..=3));
        Some(format!(
            "{place} {operator}= {}",
            bare(&self.value(&ty, depth))
        ))
    }

    /// Leaves a loop, a block or the function, if a condition holds.
    fn exit(&mut self) {
        let mut ways = Vec::from_iter(self.body.labels.iter().map(|it| format!("goto {it};")));
        ways.extend((self.body.can_break && self.has(Break)).then(|| "break;".to_owned()));
        ways.extend((self.body.can_continue && self.has(Continue)).then(|| "continue;".to_owned()));
        let way = match ways.len() {
            0 if self.body.is_main => return,
            0 => self.return_statement(),
            count => ways.swap_remove(self.choices.below(count)),
        };
        let condition = self.condition(2);
        self.line(format!("if ({}) {way}", bare(&condition)));
    }

    fn return_statement(&mut self) -> String {
        match self.body.result.clone() {
            Some(ty) => format!("return {};", bare(&self.value(&ty, 3))),
            None => "return;".to_owned(),
        }
    }

    pub(super) fn leave(&mut self) {
        if self.body.result.is_some() {
            let line = self.return_statement();
            self.line(line);
        }
    }

    fn block(&mut self, head: impl AsRef<str>, count: usize) {
        let variables = self.variables.len();
        self.line(format!("{} {{", head.as_ref()));
        self.statements(count);
        self.variables.truncate(variables);
    }

    fn branch(&mut self, count: usize) {
        let arms = self.choices.pick(&[1, 1, 2, 2, 3]);
        for arm in 0..arms {
            let head = match arm {
                0 => format!("if ({})", bare(&self.condition(2))),
                _ if arm + 1 == arms => "} else".to_owned(),
                _ => format!("}} else if ({})", bare(&self.condition(2))),
            };
            self.block(head, count.div_ceil(arms));
        }
        self.line("}");
    }

    /// Enters a loop of `turns`, and gives the declaration, the test and the step of its counter.
    fn counter(&mut self, ty: Integer, first: i128, turns: usize, stride: i128) -> [String; 3] {
        let (name, end) = (self.fresh("i"), first + turns as i128 * stride);
        let number = |it: i128| match (ty.is_signed, ty.bits) {
            (true, bits @ 32..) if it == -1 << (bits - 1) => format!("{} - 1", it + 1),
            (false, 32..) => format!("{it}u"),
            _ => it.to_string(),
        };
        let test = match self.choices.below(4) {
            1 => format!("{name} != {}", number(end)),
            2 => format!(
                "{name} {} {}",
                if stride > 0 { "<=" } else { ">=" },
                number(end - stride)
            ),
            _ => format!(
                "{name} {} {}",
                if stride > 0 { '<' } else { '>' },
                number(end)
            ),
        };
        let (sign, size) = (if stride > 0 { '+' } else { '-' }, stride.abs());
        let step = match self.has(Increment) && size == 1 {
            true => format!("{name}{sign}{sign}"),
            false if self.has(CompoundAssignment) => format!("{name} {sign}= {size}"),
            false => format!("{name} = {name} {sign} {size}"),
        };
        let declaration = format!("{} {name} = {}", ty.name(), number(first));
        self.variables.push(Variable {
            name,
            ty: Type::Integer(ty),
            access: Access::Read,
        });
        (self.body.can_break, self.body.can_continue) = (true, true);
        self.body.turns *= turns;
        [declaration, test, step]
    }

    /// Some end at the very limit of their type.
    fn any_counter(&mut self) -> [String; 3] {
        let turns = self
            .choices
            .range(1..=(MOST_TURNS / self.body.turns).min(20));
        let stride: i128 = self.choices.pick(&[1, 1, 1, -1, 2, -3, 7]);
        let stems = &Integer::FIXED[if self.has(NarrowIntegers) { 0 } else { 2 }..];
        let ty = Integer {
            is_signed: self.choices.chance(70),
            ..self.choices.pick(stems)
        };
        let least = if ty.is_signed { -1 << (ty.bits - 1) } else { 0 };
        let (limit, length) = (
            if stride > 0 {
                least + (1 << ty.bits) - 1
            } else {
                least
            },
            turns as i128 * stride,
        );
        match self.choices.below(4) {
            1 => self.counter(ty, limit - length, turns, stride),
            _ => self.counter(Integer::INT, -length.min(0), turns, stride),
        }
    }

    fn counted_loop(&mut self, count: usize) {
        let [declaration, test, step] = self.any_counter();
        self.block(format!("for ({declaration}; {test}; {step})"), count);
        self.line("}");
    }

    fn while_loop(&mut self, count: usize) {
        let ([declaration, test, step], tests_last) = (self.any_counter(), self.choices.chance(50));
        self.line(declaration + ";");
        self.line(if tests_last {
            "do {".to_owned()
        } else {
            format!("while ({test}) {{")
        });
        self.line(step + ";");
        self.statements(count);
        self.line(if tests_last {
            format!("}} while ({test});")
        } else {
            "}".to_owned()
        });
    }

    /// What a vectoriser looks for: a few operations on the elements of arrays, and sums of them.
    fn array_loop(&mut self) {
        let is_row = |it: &Type| matches!(it, Type::Array(element, 4..) if element.is_integer());
        let rows = Vec::from_iter((0..3).filter_map(|_| self.path(Access::Write, &is_row)));
        let lengths = rows.iter().map(|(_, ty)| ty.size());
        let Some(length) = lengths
            .min()
            .filter(|it| it * self.body.turns <= MOST_TURNS)
        else {
            return;
        };
        let first = self.choices.pick(&[0, 0, 0, 1]);
        let [declaration, test, step] =
            self.counter(Integer::INT, first, length - first as usize, 1);
        let counter = self.variables.len() - 1;
        for (row, ty) in rows {
            let back = if first == 1 && self.choices.chance(30) {
                " - 1"
            } else {
                ""
            };
            if let Type::Array(element, _) = ty {
                let name = format!("{row}[{}{back}]", self.variables[counter].name);
                self.variables.push(Variable {
                    name,
                    ty: Type::clone(&element),
                    access: Access::Write,
                });
            }
        }
        let all = self.variables.clone();
        let mut others = self
            .variables
            .drain(..counter)
            .filter(|it| it.ty.is_integer())
            .collect::<Vec<_>>();
        self.choices.shuffle(&mut others);
        self.variables.extend(others.into_iter().take(2));
        self.line(format!("for ({declaration}; {test}; {step}) {{"));
        let functions = std::mem::take(&mut self.functions);
        for _ in 0..self.choices.range(1..=3) {
            let depth = self.choices.range(1..=2);
            let effect = self.side_effect(depth).unwrap_or_default();
            let guard = self
                .uses(Branches, 20)
                .then(|| format!("if ({}) ", bare(&self.condition(1))));
            self.line(format!("{}{};", guard.unwrap_or_default(), bare(&effect)));
        }
        self.line("}");
        (self.variables, self.functions) = (all, functions);
    }

    /// A block that fills such an array and then uses it. It has no label, since no jump may enter it.
    fn variable_length_array(&mut self, count: usize) {
        let (element, length) = (self.number_type(), self.choices.range(1..=4));
        let [variable, name, index] = ["v", "v", "i"].map(|it| self.fresh(it));
        let qualifier = self.choices.pick(&["", "volatile ", "const "]);
        self.line(format!("{{\n{qualifier}int {variable} = {length};"));
        self.line(element.declare(&format!("{name}[{variable}];")));
        let value = self.value(&element, 1);
        self.line(format!(
            "for (int {index} = 0; {index} < {variable}; {index} = {index} + 1) {name}[{index}] = {value} - {index};"
        ));
        self.variables.push(Variable {
            name,
            ty: Type::Array(element.into(), length),
            access: Access::Address,
        });
        (0..count).for_each(|_| self.simple_statement());
        self.line("}");
    }

    fn switch(&mut self, count: usize) {
        let (key, arms) = (self.integer(2), self.choices.range(1..=count + 3));
        let is_dense = self.uses(BitAnd, 65);
        let mut cases = Vec::from_iter((0..8).map(|it| match is_dense {
            true => it,
            false => self.choices.boundary_integer(32),
        }));
        cases.sort_unstable();
        cases.dedup();
        self.choices.shuffle(&mut cases);
        let default = self.choices.below(arms + 2);
        self.line(format!(
            "switch ({}) {{",
            if is_dense {
                format!("{key} & 7")
            } else {
                bare(&key).to_owned()
            }
        ));
        self.body.can_break = true;
        for (index, case) in cases.into_iter().take(arms).enumerate() {
            self.line(if index == default {
                "default:".to_owned()
            } else {
                format!("case {case}:")
            });
            let effect = self.side_effect(2).unwrap_or_default();
            self.line(format!("{};", bare(&effect)));
            if self.uses(Break, 65) {
                self.line("break;");
            }
        }
        self.line("}");
    }

    /// A block, and a label after it that it may jump to.
    fn skippable(&mut self, count: usize) {
        let label = self.fresh("l");
        self.body.labels.push(label.clone());
        self.line("{");
        self.statements(count / 2);
        self.exit();
        self.statements(count.div_ceil(2));
        self.line(format!("}}\n{label}:;"));
    }
}
