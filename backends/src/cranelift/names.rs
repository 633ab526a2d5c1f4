//! Gives translated functions names that Cranelift's text form can spell, in place of numbers.

use cranelift_codegen::ir::{self, ExternalName, GlobalValueData, UserFuncName};
use cranelift_module::Module as _;
use rustc_hash::{FxHashMap, FxHashSet};

use super::declarations::Declarations;
use crate::runtime::{INNER_MAIN, SYMBOL_PREFIX};

/// By the namespace and index of a user name, which `cranelift-module` sets: 0 for functions and
/// 1 for data.
pub(super) struct Names(FxHashMap<(u32, u32), String>);

impl Names {
    pub(super) fn new(declarations: &Declarations) -> Self {
        let declared = declarations.object.declarations();
        let functions = (declared.get_functions()).map(|(id, it)| ((0, id.as_u32()), &it.name));
        let data = (declared.get_data_objects()).map(|(id, it)| ((1, id.as_u32()), &it.name));
        let mut symbols: Vec<_> = (functions.chain(data))
            .map(|(key, name)| match name.as_deref().unwrap_or_default() {
                INNER_MAIN => (key, "main"),
                name => (key, name),
            })
            .collect();
        // Where two would be spelled alike, the one that needs no change keeps its name.
        symbols.sort_by_key(|&(_, name)| spelled(name) != name);
        let mut taken = FxHashSet::default();
        let names = symbols.into_iter().map(|(key, symbol)| {
            let mut name = spelled(symbol.strip_prefix(SYMBOL_PREFIX).unwrap_or(symbol));
            let is_reserved = |name: &str| !matches!(name.parse(), Ok(ExternalName::TestCase(_)));
            while is_reserved(&name) || !taken.insert(name.clone()) {
                name.push('_');
            }
            (key, name)
        });
        Self(names.collect())
    }

    pub(super) fn apply(&self, function: &mut ir::Function) {
        let spell = |name: &ir::UserExternalName| &self.0[&(name.namespace, name.index)];
        if let UserFuncName::User(name) = &function.name {
            function.name = UserFuncName::testcase(spell(name));
        }
        let user_names = function.params.user_named_funcs().clone();
        let rename = |name: &mut ExternalName| {
            if let ExternalName::User(user) = *name {
                *name = ExternalName::testcase(spell(&user_names[user]));
            }
        };
        for callee in function.dfg.ext_funcs.values_mut() {
            rename(&mut callee.name);
        }
        for value in function.global_values.values_mut() {
            if let GlobalValueData::Symbol { name, .. } = value {
                rename(name);
            }
        }
    }
}

fn spelled(name: &str) -> String {
    name.replace(|c: char| !c.is_ascii_alphanumeric(), "_")
}
