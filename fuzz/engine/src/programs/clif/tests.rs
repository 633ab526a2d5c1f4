//! Tests of the CLIF generator, the sweep and the reducer.

use std::collections::BTreeSet;
use std::sync::Arc;

use cranelift_codegen::ir::{Endianness, Opcode};
use tribunal_frontend::clif::TestFile;
use tribunal_frontend::{Language, Program};
use tribunal_ir::interp::{self, Ending};

use super::*;
use crate::programs::reduce::reduce;
use crate::{Choices, Feature, GeneratorOptions, seed_bytes};

fn generated(seed: u64, without: &[Feature]) -> TestFile {
    let without = without.iter().copied().collect();
    let options = GeneratorOptions {
        without,
        ..Default::default()
    };
    generate_file(&mut Choices::new(&seed_bytes(seed, options.size)), &options)
}

/// The reader runs Cranelift's verifier.
fn reread(file: &TestFile) -> TestFile {
    let text = file.to_string();
    TestFile::parse(&Program::new(Language::Clif, "test.clif", &text))
        .unwrap_or_else(|errors| panic!("{}\n{text}", errors.first()))
}

#[test]
fn a_generated_file_reads_back_and_passes_its_own_checks() {
    for seed in 0..60 {
        let file = reread(&for_runner(&generated(seed, &[]), "x86_64"));
        let module = file.lower(Endianness::Little).unwrap();
        let run = interp::run(&module, Default::default(), &mut std::io::sink()).unwrap();
        assert_eq!(run.ending, Ending::Returned(0), "seed {seed}");
    }
}

#[test]
fn any_bytes_give_a_valid_file() {
    for length in [0, 1, 50, 300] {
        let bytes = &seed_bytes(7, 0)[..length];
        let file = generate_file(&mut Choices::new(bytes), &GeneratorOptions::default());
        assert_eq!(reread(&file).functions.len(), file.functions.len());
    }
}

#[test]
fn excluded_types_stay_out() {
    for seed in 0..40 {
        let text = generated(
            seed,
            &[Feature::Vectors, Feature::WideIntegers, Feature::Floats],
        )
        .to_string();
        let words = [
            "i128", " f32", " f64", ".f32", ".f64", "(f32", "(f64", "i8x", "i16x", "i32x", "i64x",
        ];
        assert!(
            !words.iter().any(|it| text.contains(it)),
            "seed {seed}: {text}"
        );
    }
}

#[test]
fn every_opcode_is_in_the_sweep_or_is_named_in_the_manual() {
    let manual = include_str!("../../../../../docs/languages/clif.md");
    let (_, left_out) = manual.split_once("## Not covered").unwrap();
    let swept: BTreeSet<_> = sweep::ITEMS
        .iter()
        .map(|it| it.opcode().to_string())
        .collect();
    let names = Opcode::all().iter().map(Opcode::to_string);
    let missing: Vec<_> = names.filter(|it| !swept.contains(it)).collect();
    assert!(missing.len() * 10 <= Opcode::all().len(), "{missing:?}");
    for name in missing {
        assert!(left_out.contains(&format!("`{name}`")), "{name}");
    }
}

#[test]
fn each_item_of_the_sweep_holds_its_opcode_in_valid_functions() {
    for items in sweep::ITEMS.chunk_by(|a, b| a.opcode() == b.opcode()) {
        let (item, name) = (items[0], items[0].opcode().to_string());
        let file = reread(&item.files("x86_64")[0]);
        let is_it = |line: &String| line.split(['.', ' ']).next() == Some(&name);
        assert!(outline(&file.functions).iter().any(is_it), "{name}");
        assert!(!file.invocations.is_empty(), "{name}");
    }
}

#[test]
fn a_file_reduces_to_the_one_instruction_that_matters() {
    let has_it = |file: &TestFile| {
        let lines = outline(&file.functions);
        !file.invocations.is_empty() && lines.iter().any(|it| it.starts_with("bxor."))
    };
    let files = (0..)
        .map(|seed| generated(seed, &[]))
        .filter(|it| has_it(it) && it.to_string().contains("jump"));
    for file in files.take(3) {
        let reduced = reduce(ReducibleFile::new(Arc::new(file), false), |it| {
            has_it(it.file())
        });
        assert_eq!(essence(&reduced.file().functions), "bxor", "{reduced}");
        assert!(reduced.to_string().lines().count() <= 8, "{reduced}");
    }
}
