//! Tests that generated modules are valid, end, and keep to their features.

use tribunal_frontend::Language;
use tribunal_ir::interp::{self, Ending, Limits};
use tribunal_ir::opt::{self, Pass};

use super::*;
use crate::programs::choices::seed_bytes;
use crate::programs::subject::Subject;

fn generate(bytes: &[u8], options: &GeneratorOptions) -> Module {
    generate_module(&mut Choices::new(bytes), options)
}

fn seeded(seed: u64, options: &GeneratorOptions) -> Module {
    generate(&seed_bytes(seed, options.size), options)
}

/// Checks all that the generator promises of one module, and gives its ending.
fn check(module: &Module) -> Ending {
    if let Err(error) = tribunal_ir::verify(module) {
        panic!("{error}\n{module}");
    }
    let limits = Limits::default().with_fuel(5_000_000);
    let run = interp::run(module, limits, &mut Vec::new()).unwrap();
    let finished = matches!(run.ending, Ending::Returned(_) | Ending::Trapped(_));
    assert!(finished, "{:?}\n{module}", run.ending);
    assert!(!interp::relies_on_unspecified(module, limits), "{module}");
    run.ending
}

#[test]
fn modules_are_sound_and_long_and_a_few_trap() {
    let (mut lines, mut traps) = (0, 0);
    for seed in 0..1000 {
        let module = seeded(seed, &GeneratorOptions::default());
        traps += usize::from(matches!(check(&module), Ending::Trapped(_)));
        lines += module.to_string().lines().count();
    }
    assert!((100_000..700_000).contains(&lines), "{lines} lines");
    assert!((5..50).contains(&traps), "{traps} traps");
}

#[test]
fn any_bytes_give_a_sound_module() {
    let options = GeneratorOptions::default();
    for byte in 0..=255 {
        check(&generate(&[byte; 3000], &options));
        let bytes = seed_bytes(byte.into(), 0);
        check(&generate(&bytes[..usize::from(byte) * 2], &options));
    }
}

#[test]
fn the_size_is_roughly_kept() {
    for size in [0, 1000, 20_000] {
        let module = seeded(
            3,
            &GeneratorOptions {
                size,
                ..Default::default()
            },
        );
        check(&module);
        let lines = module.to_string().lines().count();
        assert!(
            (size / 2..size * 2 + 60).contains(&lines),
            "{lines} for {size}"
        );
    }
}

#[test]
fn an_excluded_feature_leaves_no_trace() {
    use Feature::*;
    let traces: [(Feature, &[&str]); _] = [
        (Multiplication, &["mul"]),
        (Division, &["div v", "rem v"]),
        (Bitwise, &["= and", "= or", "= xor", "= not"]),
        (Shifts, &["shl", "shr", "rot"]),
        (Select, &["select"]),
        (NarrowIntegers, &["i16"]),
        (Unsigned, &["zext", "unsigned", "udiv", "= ult", "umin"]),
        (Floats, &["f32", "f64"]),
        (Conversions, &["ext v", "trunc v"]),
        (Memory, &["load", "store", "slot"]),
        (Branches, &["branch"]),
        (Switch, &["switch"]),
        (Calls, &["@f"]),
        (TailCalls, &["tail_call"]),
        (IndirectCalls, &["call *"]),
        (Output, &["print"]),
    ];
    for (feature, words) in traces {
        let without = [feature].into_iter().collect();
        for seed in 0..60 {
            let module = seeded(
                seed,
                &GeneratorOptions {
                    without,
                    ..Default::default()
                },
            );
            check(&module);
            let text = module.to_string().replace("fmul", "").replace("fdiv", "");
            for word in words {
                assert!(!text.contains(word), "`{word}` without {feature}:\n{text}");
            }
        }
    }
}

#[test]
fn the_text_of_a_module_reads_back_as_itself() {
    for seed in 0..200 {
        let text = seeded(seed, &GeneratorOptions::default()).to_string();
        assert_eq!(tribunal_ir::parse(&text).unwrap().to_string(), text);
    }
}

#[test]
fn passes_in_any_order_keep_the_outcome() {
    let outcome = |module: &Module| {
        let mut output = Vec::new();
        let run = interp::run(module, Limits::default(), &mut output).unwrap();
        (run.ending, output)
    };
    for seed in 0..500 {
        let mut random = fastrand::Rng::with_seed(seed);
        let passes: Vec<_> = (0..random.u8(1..12))
            .map(|_| *random.choice(Pass::ALL).unwrap())
            .collect();
        let mut module = seeded(seed, &GeneratorOptions::default());
        let before = outcome(&module);
        opt::optimise_verified(&mut module, &passes).unwrap();
        assert_eq!(outcome(&module), before, "seed {seed}, {passes:?}");
    }
}

#[test]
fn every_pass_of_the_pipeline_has_work_in_some_modules() {
    let mut changed = HashMap::new();
    let options = GeneratorOptions::default();
    let lowered = |seed| {
        let program = Subject::seeded(Language::Reaver, seed, &options).program();
        tribunal_frontend::compile(&program).unwrap()
    };
    for mut module in (0..200).flat_map(|seed| [seeded(seed, &options), lowered(seed)]) {
        // Any pass puts the blocks in order first.
        opt::optimise(&mut module, &[Pass::DeadCode]);
        for &pass in opt::PIPELINE {
            let before = module.clone();
            opt::optimise(&mut module, &[pass]);
            *changed.entry(pass).or_insert(0) += usize::from(module != before);
        }
    }
    assert!(Pass::ALL.iter().all(|it| changed[it] >= 5), "{changed:?}");
}
