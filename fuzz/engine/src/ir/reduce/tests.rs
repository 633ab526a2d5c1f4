use tribunal_ir::interp::{self, Limits};

use super::*;
use crate::{Choices, GeneratorOptions, generate_module, reduce, seed_bytes};

fn generated(seed: u64) -> Module {
    let options = GeneratorOptions::default();
    generate_module(&mut Choices::new(&seed_bytes(seed, options.size)), &options)
}

fn reduced(module: Module, still_fails: impl Fn(&Module) -> bool + Sync) -> String {
    assert!(still_fails(&module));
    let module = ReducibleModule::new(module).unwrap();
    reduce(module, |it| still_fails(it.module())).to_string()
}

#[test]
fn different_modules_with_one_fault_come_out_the_same() {
    let has_count = |module: &Module| module.to_string().contains(": i64 = popcnt");
    for module in (0..).map(generated).filter(has_count).take(5) {
        assert_eq!(
            reduced(module, has_count),
            "fn @main() -> i64 {\n    v0: i64 = const 0\n    v1: i64 = popcnt v0\n    return v1\n}\n"
        );
    }
}

#[test]
fn dead_code_that_the_failure_needs_stays() {
    let text = "fn @main() -> i64 {
        a: i64 = const 5
        b: i64 = mul a, a
        unused: i64 = bswap b
        also_unused: i64 = add a, b
        return b
    }";
    let module = tribunal_ir::parse(text).unwrap();
    let reduced = reduced(module, |module| {
        let text = module.to_string();
        let count = text.lines().find(|line| line.contains("bswap"));
        count.is_some_and(|line| text.matches(&line.trim()[..2]).count() == 1)
    });
    assert_eq!(reduced.lines().count(), 5, "{reduced}");
}

#[test]
fn no_candidate_relies_on_anything_unspecified() {
    for seed in 0..6 {
        reduced(generated(seed), |module| {
            tribunal_ir::verify(module).unwrap();
            assert!(
                !interp::relies_on_unspecified(module, Limits::default()),
                "{module}"
            );
            module.to_string().len() > 1000
        });
    }
}

#[test]
fn a_module_that_shows_an_address_is_refused() {
    let text = "data @d = i8 0\nfn @main() -> i64 {\n p: i64 = addr @d\n return p\n}";
    assert!(ReducibleModule::new(tribunal_ir::parse(text).unwrap()).is_none());
}
