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
}

const FEW_VARIABLES: usize = 6;
const STATEMENTS_IN_A_FUNCTION: usize = 12;

struct Generator {
    text: String,
    lines: usize,
    random: fastrand::Rng,
    variables: usize,
}

pub(crate) fn program(shape: Shape, lines: usize) -> String {
    let mut generator = Generator {
        text: String::new(),
        lines: 0,
        random: fastrand::Rng::with_seed(1),
        variables: FEW_VARIABLES,
    };
    let mut functions = 0;
    while generator.lines < lines {
        generator.variables = if let Shape::ManyVariables = shape {
            lines / 5
        } else {
            FEW_VARIABLES
        };
        generator.function(functions, |generator, statements| match shape {
            Shape::ManyFunctions => statements < STATEMENTS_IN_A_FUNCTION,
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

/// The file of 100,000 lines, with the output that the interpreter gives it.
pub(crate) fn kernel(scratch: &Path) -> Kernel {
    let source = scratch.join("large.rv");
    fs::write(&source, program(Shape::ManyFunctions, 97_500)).unwrap();
    let mut output = Vec::new();
    interp::run(&lower(&source), Limits::default(), &mut output).unwrap();
    Kernel {
        name: "100,000 lines".into(),
        source,
        expected: String::from_utf8(output).unwrap(),
    }
}

impl Generator {
    fn line(&mut self, depth: usize, text: impl std::fmt::Display) {
        writeln!(self.text, "{:1$}{text}", "", 4 * depth).unwrap();
        self.lines += 1;
    }

    fn variable(&mut self) -> String {
        format!("value{}", self.random.u32(..self.variables as u32))
    }

    fn assignment(&mut self, depth: usize) {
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
