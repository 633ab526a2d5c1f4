//! Tests that need the tree. Those of the public interface are in the crate's `tests` folder.

use super::*;
use crate::choices::seed_bytes;
use crate::features::Feature;

fn generated(language: Language, seed: u64, options: &GeneratorOptions) -> Option<SourceProgram> {
    SourceProgram::generate(
        language,
        &mut Choices::new(&seed_bytes(seed, options.size)),
        options,
    )
}

/// The features that show in the nodes of the programs for a few seeds.
fn features_used(options: &GeneratorOptions, seeds: u64) -> Vec<(Language, Feature)> {
    let mut used = Vec::new();
    for &language in Language::ALL {
        for program in (0..seeds).filter_map(|seed| generated(language, seed, options)) {
            used.extend(
                program
                    .draft
                    .tree
                    .descendants()
                    .filter_map(|node| Some((language, node.feature()?))),
            );
            used.sort_unstable();
            used.dedup();
        }
    }
    used
}

#[test]
fn an_excluded_feature_never_appears() {
    let mut visible: Vec<_> = features_used(&GeneratorOptions::default(), 20)
        .into_iter()
        .map(|used| used.1)
        .collect();
    visible.sort_unstable();
    visible.dedup();
    assert_eq!(visible.len(), 16, "{visible:?}");
    for feature in visible {
        let options = GeneratorOptions {
            without: [feature].into_iter().collect(),
            ..Default::default()
        };
        let used = features_used(&options, 25);
        assert_eq!(used.iter().find(|used| used.1 == feature), None);
    }
}

#[test]
fn nothing_appears_when_everything_is_excluded() {
    let options = GeneratorOptions {
        without: Feature::ALL.iter().copied().collect(),
        ..Default::default()
    };
    assert_eq!(features_used(&options, 25), []);
}
