//! Tests that generated modules are valid and defined, and that they reduce to a few lines.

use std::collections::BTreeSet;
use std::sync::Arc;

use tribunal_frontend::llvm::{Module, OPERATORS, Op};
use tribunal_frontend::{Language, Program};

use super::{ReducibleModule, essence, generate_module, sweep};
use crate::programs::kinds::SweepItem;
use crate::programs::reduce::reduce;
use crate::{Choices, Feature, GeneratorOptions, seed_bytes};

fn generated(seed: u64, options: &GeneratorOptions) -> Module {
    generate_module(&mut Choices::new(&seed_bytes(seed, options.size)), options)
}

#[test]
fn modules_read_back_are_defined_and_use_nearly_every_operator() {
    let (mut used, mut lanes, mut open) = (BTreeSet::new(), 0, 0);
    for (seed, architecture) in (0..40).zip(["x86_64", "s390x"].into_iter().cycle()) {
        let module = generated(
            seed,
            &GeneratorOptions {
                architecture,
                ..Default::default()
            },
        );
        let text = module.to_string();
        let read = Module::parse(&Program::new(Language::Llvm, "a.ll", &text)).unwrap();
        assert_eq!(read.to_string(), text);
        let printed = read.evaluate().unwrap_or_else(|| panic!("{text}"));
        (lanes, open) = (
            lanes + printed.matches(' ').count(),
            open + printed.matches('?').count(),
        );
        used.extend(
            module
                .functions
                .iter()
                .flat_map(|it| it.instructions())
                .filter_map(|it| match it.op {
                    Op::Pure(operator) => Some(operator.name),
                    _ => None,
                }),
        );
    }
    assert!(used.len() + 12 > OPERATORS.len(), "{used:?}");
    assert!(5 * open < lanes, "{open} of {lanes} lanes are open");
}

#[test]
fn any_bytes_give_a_defined_module() {
    for byte in 0..=255 {
        for bytes in [
            vec![byte; 300],
            seed_bytes(byte.into(), 0)[..byte.into()].to_vec(),
        ] {
            let module = generate_module(&mut Choices::new(&bytes), &GeneratorOptions::default());
            assert!(module.is_valid() && module.evaluate().is_some(), "{module}");
        }
    }
}

#[test]
fn an_excluded_feature_leaves_no_trace() {
    use Feature::*;
    for (feature, word) in [
        (Vectors, "<"),
        (Floats, "float"),
        (Division, "div i"),
        (Memory, "volatile"),
        (Loops, "inbounds"),
        (Switch, "switch"),
    ] {
        let options = GeneratorOptions {
            without: feature.into(),
            ..Default::default()
        };
        assert!(
            (0..8).all(|seed| !generated(seed, &options).to_string().contains(word)),
            "{feature}"
        );
    }
}

#[test]
fn each_item_of_the_sweep_has_defined_functions() {
    for item in sweep::ITEMS.iter().step_by(17) {
        let exhibit = item.subjects("aarch64")[0].exhibit();
        let module = exhibit.llvm_module().unwrap();
        assert!(
            !module.invocations.is_empty() && module.evaluate().is_some(),
            "{module}"
        );
    }
}

#[test]
fn a_module_reduces_to_the_operation_that_a_failure_needs() {
    let has = |module: &Module| {
        module.to_string().contains("= call") && module.to_string().contains("@llvm.umin")
    };
    let options = GeneratorOptions {
        size: 30,
        ..Default::default()
    };
    for module in (0..).map(|it| generated(it, &options)).filter(has).take(3) {
        let module = ReducibleModule {
            module: Arc::new(module),
            is_rough: false,
        };
        let reduced = reduce(module, |it| has(&it.module));
        assert!(
            essence(&reduced.module) == "umin" && reduced.to_string().lines().count() <= 7,
            "{reduced}"
        );
    }
}
