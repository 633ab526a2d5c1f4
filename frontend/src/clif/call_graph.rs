//! Which functions of a file refer to which.

use cranelift_codegen::ir::{ExternalName, FuncRef, Function};
use rustc_hash::FxHashMap;

use super::TestFile;

pub(super) struct CallGraph<'a> {
    functions: &'a [Function],
    by_name: FxHashMap<String, usize>,
}

impl<'a> CallGraph<'a> {
    pub(super) fn new(file: &'a TestFile) -> Self {
        let names = file.functions.iter().map(|it| it.name.to_string());
        Self {
            functions: &file.functions,
            by_name: names
                .enumerate()
                .map(|(at, name)| (name, at))
                .rev()
                .collect(),
        }
    }

    /// The first function whose name is displayed as `name`.
    pub(super) fn find(&self, name: &str) -> Option<usize> {
        self.by_name.get(name).copied()
    }

    /// The first function with the name of an earlier one.
    pub(super) fn duplicate(&self) -> Option<usize> {
        let is_repeat = |&at: &usize| self.find(&self.functions[at].name.to_string()) != Some(at);
        (0..self.functions.len()).find(is_repeat)
    }

    /// The function of the file that `caller` declares as `callee`.
    pub(super) fn resolve(&self, caller: &Function, callee: FuncRef) -> Option<usize> {
        self.find(&callee_name(caller, callee))
    }

    fn callees(&self, caller: usize) -> impl Iterator<Item = usize> {
        let caller = &self.functions[caller];
        let declared = caller.dfg.ext_funcs.keys();
        declared.filter_map(move |callee| self.resolve(caller, callee))
    }

    pub(super) fn reachable_from(&self, roots: &[usize]) -> Vec<bool> {
        self.flood(roots.to_vec(), |caller| self.callees(caller).collect())
    }

    /// For each function, whether `property` holds of it or of any that it may call.
    pub(super) fn reaches(&self, property: impl Fn(&Function) -> bool) -> Vec<bool> {
        let all = 0..self.functions.len();
        let mut callers = vec![Vec::new(); all.len()];
        for caller in all.clone() {
            (self.callees(caller)).for_each(|callee| callers[callee].push(caller));
        }
        let roots = all.filter(|&at| property(&self.functions[at])).collect();
        self.flood(roots, |callee| callers[callee].clone())
    }

    fn flood(&self, mut pending: Vec<usize>, next: impl Fn(usize) -> Vec<usize>) -> Vec<bool> {
        let mut is_reached = vec![false; self.functions.len()];
        while let Some(function) = pending.pop() {
            if is_reached.get(function) == Some(&false) {
                is_reached[function] = true;
                pending.extend(next(function));
            }
        }
        is_reached
    }
}

pub(super) fn callee_name(caller: &Function, callee: FuncRef) -> String {
    let name = &caller.dfg.ext_funcs[callee].name;
    // The reader lets `userextname7` stand with no name behind it.
    let is_named = match *name {
        ExternalName::User(it) => caller.params.user_named_funcs().is_valid(it),
        _ => true,
    };
    name.display(is_named.then_some(&caller.params)).to_string()
}

/// A function's name without its `%`.
pub(super) fn symbol(function: &Function) -> String {
    let name = function.name.to_string();
    name.strip_prefix('%').unwrap_or(&name).to_owned()
}
