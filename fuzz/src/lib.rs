//! What the cargo-fuzz harnesses in `fuzz_targets/` check.

use tribunal_conformance::{Config, Judge, Optimisation};
use tribunal_frontend::{Language, Program};
use tribunal_fuzz::Campaign;

/// A campaign in `languages` before the built-in judges, at both levels.
pub fn campaign(languages: impl IntoIterator<Item = Language>) -> Campaign {
    let judge = |name| Config::default().judge(name).expect("it is built in");
    let backends: Vec<_> = Config::default_backends().into_iter().map(judge).collect();
    let mut campaign = Campaign::new(Judge::at_levels(&backends, &Optimisation::LEVELS));
    campaign.languages = languages.into_iter().collect();
    campaign
}

/// Panics with the program and every outcome, if what `bytes` generate shows a fault that is not known.
pub fn judges_agree(campaign: &Campaign, bytes: &[u8]) {
    let failure = campaign
        .new_failure(bytes)
        .expect("the machine runs programs");
    if let Some((program, verdict)) = failure {
        let outcomes = verdict.testimonies.iter();
        let outcomes: String = outcomes
            .map(|it| format!("{}: {}\n", it.judge, it.outcome.ending))
            .collect();
        panic!(
            "the judges disagree on this {} program:\n{}\n{outcomes}",
            program.language, program.text
        );
    }
}

/// Panics unless `bytes`, as a file in `language`, give valid IR or errors that can be shown.
pub fn frontend_copes(language: Language, bytes: &[u8]) {
    let Ok(text) = tribunal_frontend::decode(bytes) else {
        return;
    };
    match tribunal_frontend::compile(&Program::new(language, "input", text).with_modules([])) {
        Err(errors) => assert!(!errors.render(false).is_empty()),
        Ok(module) => {
            tribunal_ir::verify(&module).expect("an accepted program has valid IR");
            let printed = module.to_string();
            let reread = tribunal_ir::parse(&printed).expect("printed IR parses");
            assert_eq!(reread.to_string(), printed);
        }
    }
}
