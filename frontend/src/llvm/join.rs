//! Makes one module of several, so that they can share a call of LLVM.

use super::{Module, Name, Operand, Value};

impl Module {
    /// Whether run lines are all that it runs, and their results all that it prints.
    pub fn has_only_run_lines(&self) -> bool {
        !self.invocations.is_empty() && self.outside_names().is_empty()
    }

    /// All of `modules`, with their run lines in order. Each [has only those](Self::has_only_run_lines).
    pub fn joined<'a>(modules: impl IntoIterator<Item = &'a Self>) -> Self {
        let mut joined = Self::default();
        for (index, module) in modules.into_iter().enumerate() {
            let mut module = module.clone();
            module.prefix_names(&format!("p{index}."));
            joined.target = joined.target.or(module.target);
            joined.globals.append(&mut module.globals);
            joined.functions.append(&mut module.functions);
            joined.invocations.append(&mut module.invocations);
        }
        joined
    }

    fn prefix_names(&mut self, prefix: &str) {
        let rename = |name: &mut Name| {
            if !name.starts_with("llvm.") {
                let (quote, rest) = name.split_at(name.starts_with('"').into());
                *name = format!("{quote}{prefix}{rest}").into();
            }
        };
        for global in &mut self.globals {
            rename(&mut global.name);
            global.initial.rename_globals(&rename);
        }
        for function in &mut self.functions {
            rename(&mut function.name);
            let instructions = (function.blocks.iter_mut()).flat_map(|it| &mut it.instructions);
            instructions
                .flat_map(|it| &mut it.operands)
                .for_each(|it| it.rename_globals(&rename));
        }
        for invocation in &mut self.invocations {
            rename(&mut invocation.function);
        }
    }
}

impl Operand {
    fn rename_globals(&mut self, rename: &impl Fn(&mut Name)) {
        let parts = match &mut self.value {
            Value::Global(name) => return rename(name),
            Value::Members(parts) => parts,
            Value::Expression(inner) => &mut inner.operands,
            _ => return,
        };
        parts.iter_mut().for_each(|it| it.rename_globals(rename));
    }
}
