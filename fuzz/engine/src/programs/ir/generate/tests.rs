//! Tests that generated modules are valid, end, and keep to their features.

use std::collections::HashSet;

use tribunal_frontend::Language;
use tribunal_ir::interp::{self, Ending, Limits};
use tribunal_ir::opt::{self, Pass};
use tribunal_ir::{Block, BlockData, Call, Callee, Inst, Terminator};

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
    assert!((100_000..900_000).contains(&lines), "{lines} lines");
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
        let options = GeneratorOptions {
            size,
            ..Default::default()
        };
        let module = seeded(3, &options);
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
        let options = GeneratorOptions {
            without: feature.into(),
            ..Default::default()
        };
        for seed in 0..60 {
            let module = seeded(seed, &options);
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

/// Whether some function has a cycle with no way out, calls itself on every path, or divides by a
/// constant zero.
fn hazards(module: &Module) -> [bool; 3] {
    let mut found = [false; 3];
    for (id, function) in &module.functions {
        let is_own = |call: &Call| call.callee == Callee::Function(id);
        let insts =
            |data: &BlockData| Vec::from_iter(data.body.iter().map(|&it| function.inst(it)));
        let recurses = |data: &BlockData| {
            matches!(&data.terminator, Terminator::TailCall(call) if is_own(call))
                || insts(data)
                    .iter()
                    .any(|it| matches!(it, Inst::Call(call) if is_own(call)))
        };
        let ways_out = |is_barred: &dyn Fn(&BlockData) -> bool| {
            let mut leaves = HashSet::new();
            while let Some((block, _)) = function.blocks.iter().rev().find(|&(block, data)| {
                let edges = data.terminator.edges();
                !leaves.contains(&block)
                    && (edges.is_empty() || edges.iter().any(|it| leaves.contains(&it.block)))
                    && !is_barred(data)
            }) {
                leaves.insert(block);
            }
            leaves
        };
        let leaves = ways_out(&|_| false);
        found[0] |= leaves.len() < function.blocks.len();
        found[1] |= leaves.contains(&Block::ENTRY) && !ways_out(&recurses).contains(&Block::ENTRY);
        found[2] |= function
            .blocks
            .values()
            .flat_map(insts)
            .any(|inst| match *inst {
                Inst::Binary(op, _, divisor) => {
                    op.is_division() && function.constant(divisor) == Some(0)
                }
                _ => false,
            });
    }
    found
}

#[test]
fn unexecuted_code_divides_by_zero_and_is_all_that_is_endless() {
    use Language::*;
    let hazards_in = |language, without: &[Feature]| {
        let without = without
            .iter()
            .copied()
            .chain([Feature::Traps, Feature::Extremes])
            .collect();
        let options = GeneratorOptions {
            without,
            ..Default::default()
        };
        (0..120).fold([false; 3], |found, seed| {
            let subject = Subject::seeded(language, seed, &options);
            let mut module = tribunal_frontend::compile(&subject.program()).unwrap();
            opt::optimise(&mut module, &[Pass::Constants]);
            let mut more = hazards(&module);
            // The lowering of CLIF guards each divisor.
            let is_by_zero = |it: &String| it.starts_with("sdiv.") && it.contains(", 0:i");
            more[2] |= subject.is_foreign() && subject.outline().iter().any(is_by_zero);
            [0, 1, 2].map(|index| found[index] || more[index])
        })
    };
    for language in [Rue, Reaver, Zirco, Holymer, Ir, Clif] {
        // Holymer has neither loops nor integers.
        let expected = [language != Holymer, true, language != Holymer];
        assert_eq!(hazards_in(language, &[]), expected, "{language}");
        let [loops, recurses, _] = hazards_in(language, &[Feature::UnexecutedCode]);
        assert!(!loops && !recurses, "{language}");
    }
}
