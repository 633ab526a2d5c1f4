//! Generates large Reaver programs, which are valid C too.

use std::fmt::Write;
use std::fs;
use std::path::Path;

use tribunal_ir::interp::{self, Limits};

use crate::kernel::{Kernel, lower};

/// The way in which a program is large.
#[derive(Clone, Copy)]
pub(crate) enum Shape {
    ManyFunctions,
    OneFunction,
    /// All declared first, each then changed in a branch or a loop, and all read at the end.
    ManyVariables,
    /// Many functions, whose lines are nested expressions.
    Dense,
}

const FEW_VARIABLES: usize = 6;
const STATEMENTS_IN_A_FUNCTION: usize = 12;

struct Generator {
    text: String,
    lines: usize,
    random: fastrand::Rng,
    variables: usize,
    is_dense: bool,
}

pub(crate) fn program(shape: Shape, lines: usize) -> String {
    let mut generator = Generator {
        text: String::new(),
        lines: 0,
        random: fastrand::Rng::with_seed(1),
        variables: FEW_VARIABLES,
        is_dense: matches!(shape, Shape::Dense),
    };
    let mut functions = 0;
    while generator.lines < lines {
        generator.variables = match shape {
            Shape::ManyVariables => lines / 5,
            Shape::Dense => 3 * FEW_VARIABLES,
            Shape::ManyFunctions | Shape::OneFunction => FEW_VARIABLES,
        };
        generator.function(functions, |generator, statements| match shape {
            Shape::ManyFunctions | Shape::Dense => statements < STATEMENTS_IN_A_FUNCTION,
            Shape::OneFunction => generator.lines < lines,
            Shape::ManyVariables => generator.lines + generator.variables < lines,
        });
        functions += 1;
    }
    generator.line(0, "int main() {\n    int total = 0;");
    for function in 0..functions {
        generator.line(
            1,
            format!("total = total * 31 + step{function}(total, {function});"),
        );
    }
    generator.line(1, "rp(total);\n    return 0;\n}");
    generator.text
}

/// The files of 100,000 lines, with the output that the interpreter gives them.
pub(crate) fn kernels(scratch: &Path) -> [Kernel; 2] {
    [("large", Shape::ManyFunctions), ("dense", Shape::Dense)].map(|(name, shape)| {
        let source = scratch.join(name).with_extension("rv");
        fs::write(&source, program(shape, 97_500)).unwrap();
        let mut output = Vec::new();
        interp::run(&lower(&source), Limits::default(), &mut output).unwrap();
        Kernel {
            name: format!("100,000 lines, {name}"),
            source,
            expected: String::from_utf8(output).unwrap(),
        }
    })
}

impl Generator {
    fn line(&mut self, depth: usize, text: impl std::fmt::Display) {
        writeln!(self.text, "{:1$}{text}", "", 4 * depth).unwrap();
        self.lines += 1;
    }

    fn variable(&mut self) -> String {
        format!("value{}", self.random.u32(..self.variables as u32))
    }

    fn expression(&mut self, depth: usize) -> String {
        const OPERATORS: [&str; 12] = [
            "+", "+", "+", "-", "-", "*", "*", "*", "<", "==", "!=", "&&",
        ];
        if depth == 0 {
            return match self.random.u32(..4) {
                0 => self.random.u32(..1000).to_string(),
                _ => self.variable(),
            };
        }
        let (left, right) = (self.expression(depth - 1), self.expression(depth - 1));
        match self
            .random
            .choice(OPERATORS)
            .filter(|_| self.random.u32(..16) > 0)
        {
            Some(operator) => format!("({left} {operator} {right})"),
            None => format!("({left} / {})", self.random.u32(2..1000)),
        }
    }

    fn assignment(&mut self, depth: usize) {
        if self.is_dense {
            let nesting = self.random.usize(2..=3);
            let line = format!("{} = {};", self.variable(), self.expression(nesting));
            return self.line(depth, line);
        }
        let (target, a, b, n) = (
            self.variable(),
            self.variable(),
            self.variable(),
            self.random.u32(2..1000),
        );
        let line = match self.random.u32(..4) {
            0 => format!("{target} = {a} + {b} * {n};"),
            1 => format!("{target} = ({a} - {n}) * {b} + 1;"),
            2 => format!("{target} = {target} + {a} / {n};"),
            _ => format!("{target} = {a} - {b} + {n};"),
        };
        self.line(depth, line);
    }

    fn function(&mut self, number: usize, goes_on: impl Fn(&Self, usize) -> bool) {
        self.line(0, format!("int step{number}(int value0, int value1) {{"));
        self.line(1, "int turn = 0;");
        for variable in 2..self.variables {
            let n = self.random.u32(..1000);
            self.line(
                1,
                format!("int value{variable} = value{} + {n};", variable - 2),
            );
        }
        let mut statements = 0;
        while goes_on(self, statements) {
            self.statement(number);
            statements += 1;
        }
        for variable in 1..self.variables {
            self.line(1, format!("value0 = value0 * 3 + value{variable};"));
        }
        self.line(1, "return value0;");
        self.line(0, "}");
    }

    fn statement(&mut self, function: usize) {
        let (a, b) = (self.variable(), self.variable());
        match self.random.u32(..8) {
            0 | 1 => {
                self.line(1, format!("if ({a} < {b} && {a} != 0) {{"));
                self.assignment(2);
                self.line(1, "} else {");
                self.assignment(2);
                self.line(1, "}");
            }
            2 => {
                self.line(1, "turn = 0;");
                self.line(1, "while (turn < 5) {");
                self.assignment(2);
                self.line(2, "turn = turn + 1;");
                self.line(1, "}");
            }
            // Only the first few functions are called, so the program's run stays short.
            3 if function >= 8 => {
                let callee = self.random.u32(..8);
                self.line(1, format!("{a} = step{callee}({a}, {b});"));
            }
            _ => self.assignment(1),
        }
    }
}
