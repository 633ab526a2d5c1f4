//! A program of many short functions and no globals, so that each expression is seen by itself.
//!
//! Mending reads and runs a whole text again after each change. So the functions are mended a few at a time.

use super::generate::{Body, Function, Generator};
use super::types::Type;
use super::{CProgram, mend};
use crate::Feature::*;

const CALLS: usize = 4;
const MENDED_TOGETHER: usize = 3;

const MAIN: &str = "int main(void) {\n";
const END: &str = "    return 0;\n}\n";

impl Generator<'_, '_> {
    /// Adds `count` of them to the types that have been defined, and a `main` that prints their results.
    pub(super) fn short_functions(&mut self, count: usize) {
        let results = Vec::from_iter((0..count).map(|_| self.passed_type()));
        let mut shown = Vec::new();
        for ty in &results {
            if !shown.contains(ty) {
                self.printer(ty, shown.len());
                shown.push(ty.clone());
            }
        }
        self.text += &format!("{MAIN}{END}");
        let head = self.take_mended();
        let head = head
            .strip_suffix(&format!("{MAIN}{END}"))
            .unwrap_or_default();
        let (mut definitions, mut calls) = (String::new(), String::new());
        for results in results.chunks(MENDED_TOGETHER) {
            self.text = head.to_owned();
            let functions = Vec::from_iter(results.iter().map(|it| self.short_function(it)));
            self.text += MAIN;
            self.body = Body::default();
            for function in functions.iter().flat_map(|it| [it; CALLS]) {
                let printer = shown
                    .iter()
                    .position(|it| Some(it) == function.result.as_ref());
                let call = self.call(function, 0);
                self.line(format!("show{}({call});", printer.unwrap_or_default()));
            }
            self.text += END;
            let text = self.take_mended();
            let inner = text.strip_prefix(head).and_then(|it| it.strip_suffix(END));
            if let Some((own_definitions, own_calls)) = inner.and_then(|it| it.split_once(MAIN)) {
                definitions += own_definitions;
                calls += own_calls;
            }
        }
        self.text = [head, &definitions, MAIN, &calls, END].concat();
    }

    /// The few flaws that only other targets have are left for the mending of the whole.
    fn take_mended(&mut self) -> String {
        let text = mend::tidy(&std::mem::take(&mut self.text));
        CProgram::mended_for(text, self.without, &[]).to_string()
    }

    /// Printing in `main` itself would take a compiler as long as the functions do.
    fn printer(&mut self, ty: &Type, index: usize) {
        let attribute = self.against_inlining(100);
        self.line(format!(
            "{attribute}void show{index}({}) {{",
            ty.declare("value")
        ));
        self.print("value", ty, "");
        self.line("}");
    }

    fn against_inlining(&mut self, percent: u32) -> &'static str {
        match self.uses(Builtins, percent) {
            true => "__attribute__((noinline)) ",
            false => "",
        }
    }

    fn short_function(&mut self, result: &Type) -> Function {
        let name = self.fresh("f");
        let most = if self.uses(ManyArguments, 25) { 12 } else { 3 };
        let mut params =
            Vec::from_iter((0..self.choices.range(1..=most)).map(|_| self.passed_type()));
        params.extend(self.choices.chance(60).then(|| result.clone()));
        let (declared, attribute) = (
            self.parameters(&params).join(", "),
            self.against_inlining(85),
        );
        self.line(format!(
            "{attribute}{} {{",
            result.declare(&format!("{name}({declared})"))
        ));
        self.body = Body {
            result: Some(result.clone()),
            turns: 1,
            ..Body::default()
        };
        let statements = self.choices.pick(&[0, 0, 1, 2, 3]);
        self.statements(statements);
        self.leave();
        self.line("}");
        self.variables.clear();
        Function {
            name,
            params,
            extras: Vec::new(),
            result: Some(result.clone()),
            cost: 0,
        }
    }
}
