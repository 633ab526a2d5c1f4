//! Tests that generated source compiles, and does what the evaluator says.

use super::*;
use crate::programs::features::{Feature, Features};

#[test]
fn the_interpreter_agrees_with_every_program() {
    for language in LANGUAGES {
        (0..150).for_each(|seed| assert_knows_its_outcome(&generated(language, seed)));
    }
}

#[test]
fn any_size_and_any_features_give_a_valid_program() {
    for language in LANGUAGES {
        for (seed, size) in (0..20).zip([0, 1, 10, 60, 200].into_iter().cycle()) {
            let bytes = seed_bytes(!seed, 0);
            let mut choices = Choices::new(&bytes);
            let without = Feature::ALL
                .iter()
                .copied()
                .filter(|it| choices.chance(if *it <= Feature::Atomics { 30 } else { 4 }))
                .collect();
            assert_knows_its_outcome(&generated_with(
                language,
                seed,
                &GeneratorOptions {
                    size,
                    without,
                    ..Default::default()
                },
            ));
        }
    }
}

#[test]
fn any_bytes_give_a_valid_program() {
    let cut_short = (0..40).map(|length| seed_bytes(length as u64, 0)[..length * length].to_vec());
    let monotonous = (0..=255).step_by(5).map(|byte| vec![byte; 3000]);
    for bytes in cut_short.chain(monotonous) {
        for language in LANGUAGES {
            let program = SourceProgram::generate(
                language,
                &mut Choices::new(&bytes),
                &GeneratorOptions::default(),
            );
            assert_knows_its_outcome(&program.unwrap());
        }
    }
}

#[test]
fn the_ir_is_not_a_source_language() {
    let options = GeneratorOptions::default();
    assert!(SourceProgram::generate(Language::Ir, &mut Choices::new(&[]), &options).is_none());
}

#[test]
fn programs_are_about_as_long_as_asked() {
    for language in LANGUAGES {
        let lines: usize = (0..50)
            .map(|seed| generated(language, seed).text().lines().count())
            .sum();
        assert!(
            (100..140).contains(&(lines / 50)),
            "{language}: {} lines",
            lines / 50
        );
    }
}

#[test]
fn a_small_share_of_programs_trap() {
    for language in [Language::Rue, Language::Reaver, Language::Zirco] {
        let count_traps = |options: GeneratorOptions| {
            let programs = (0..300).map(|seed| generated_with(language, seed, &options));
            programs
                .filter(|program| program.expected().unwrap().result.is_err())
                .count()
        };
        assert!((3..30).contains(&count_traps(GeneratorOptions::default())));
        assert_eq!(count_traps(without([Feature::Traps])), 0);
    }
}

fn without(features: impl IntoIterator<Item = Feature>) -> GeneratorOptions {
    GeneratorOptions {
        without: features.into_iter().collect(),
        ..GeneratorOptions::default()
    }
}

/// The features that show in the programs of a few seeds, and the lines of those.
fn features_used(language: Language, options: &GeneratorOptions, seeds: u64) -> (Features, usize) {
    let programs = (0..seeds).map(|seed| generated_with(language, seed, options));
    programs.fold(Default::default(), |(features, lines), program| {
        assert_knows_its_outcome(&program);
        (
            features | program.features(),
            lines + program.text().lines().count(),
        )
    })
}

#[test]
fn an_excluded_feature_never_appears_and_the_rest_of_the_program_stays() {
    let mut visible = Features::default();
    for language in LANGUAGES {
        let (used, _) = features_used(language, &GeneratorOptions::default(), 60);
        visible |= used;
        for feature in used.iter() {
            assert!(feature.is_in(language), "{language} has {feature}");
            let (left, lines) = features_used(language, &without([feature]), 3);
            assert!(!left.contains(feature), "{feature} in {language}");
            assert!(
                lines > 3 * 5,
                "{lines} lines of {language} without {feature}"
            );
        }
        let nothing = without(Feature::ALL.iter().copied());
        assert_eq!(features_used(language, &nothing, 3).0, Features::default());
    }
    assert!(
        visible.iter().count() > 75,
        "{:?}",
        Vec::from_iter(visible.iter())
    );
}

#[test]
fn spec_only_programs_rest_on_no_ruling() {
    let options = GeneratorOptions {
        is_spec_only: true,
        ..GeneratorOptions::default()
    };
    for language in [Language::Simple, Language::Rue, Language::Reaver] {
        let (used, lines) = features_used(language, &options, 20);
        assert_eq!(
            used & Features::rulings(language).unwrap(),
            Features::default()
        );
        assert!(lines > 20 * 50, "{lines} lines of {language}");
    }
}

/// A campaign records only its seeds, so a change here needs a new version of the generators.
#[test]
fn a_seed_keeps_its_program() {
    let fingerprints = Language::ALL.iter().map(|&language| {
        let text = |seed| crate::generate(language, seed, &GeneratorOptions::default());
        let texts: String = (0..30).map(text).collect();
        texts.bytes().fold(0u32, |hash, byte| {
            hash.wrapping_mul(31).wrapping_add(byte.into())
        })
    });
    let recorded = [
        4275485811, 3976762225, 3912070347, 3088804702, 1507179526, 2208846579, 777822747,
        2712417567, 2417910418,
    ];
    assert_eq!(Vec::from_iter(fingerprints), recorded);
}
