//! Writes a module as a file for `clif-util test`.

use std::collections::BTreeMap;
use std::fmt::Write;

use cranelift_codegen::ir::{self, ExternalName, UserFuncName};
use tribunal_ir::Module;

use super::declarations::Declarations;
use super::{Cranelift, translate};

pub(super) fn write(
    backend: &Cranelift,
    module: &Module,
    declarations: &Declarations,
    expected: Option<i64>,
) -> String {
    let mut text = header(backend);
    let mut imports = BTreeMap::new();
    let mut main = String::new();
    for (id, function) in &module.functions {
        let mut clif = translate::function(module, id, declarations);
        imports.extend(imports_of(&clif));
        if function.name == "main" {
            clif.name = UserFuncName::testcase("main");
            main = clif.display().to_string();
        } else {
            _ = write!(text, "\n; {}\n{}", function.name, clif.display());
        }
    }
    for id in module.functions.keys() {
        imports.remove(&declarations.function(id).as_u32());
    }
    for (index, signature) in imports {
        _ = write!(text, "\n{}", stub(index, &signature));
    }
    let check = expected.map(|value| format!(" == {value}"));
    let directive = check.as_ref().map_or("print", |_| "run");
    text + &format!(
        "\n{main}; {directive}: %main(){}\n",
        check.unwrap_or_default()
    )
}

fn header(backend: &Cranelift) -> String {
    let (settings, flags) = backend.test_header();
    let mut text = String::from("test run\n");
    for setting in settings {
        _ = writeln!(text, "set {setting}");
    }
    _ = write!(text, "target {}", backend.architecture());
    for flag in flags {
        _ = write!(text, " {flag}");
    }
    text + "\n"
}

fn imports_of(function: &ir::Function) -> impl Iterator<Item = (u32, ir::Signature)> {
    function.dfg.ext_funcs.values().filter_map(|import| {
        let ExternalName::User(name) = import.name else {
            return None;
        };
        let index = function.params.user_named_funcs()[name].index;
        Some((index, function.dfg.signatures[import.signature].clone()))
    })
}

fn stub(index: u32, signature: &ir::Signature) -> String {
    let params = signature.params.iter().enumerate();
    let params: Vec<_> = params
        .map(|(index, param)| format!("v{index}: {param}"))
        .collect();
    let params = params.join(", ");
    format!(
        "; In place of a routine of Tribunal's runtime.\n\
         function u0:{index}{signature} {{\nblock0({params}):\n    trap user2\n}}\n"
    )
}
