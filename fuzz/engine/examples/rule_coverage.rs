//! Prints which of Cranelift's rules the generators reach.
//!
//! `cargo run --release --features rule-coverage --example rule_coverage -- ir 15000`
//!
//! The arguments are pairs of a language and a count of programs, `sweep`, and `target=NAME`.

use std::error::Error;

use tribunal_conformance::{Config, Judge, Optimisation};
use tribunal_fuzz::{Campaign, rule_coverage};

fn main() -> Result<(), Box<dyn Error>> {
    let (targets, words): (Vec<_>, Vec<_>) = std::env::args()
        .skip(1)
        .partition(|word| word.starts_with("target="));
    let judge = Config::default()
        .judge("cranelift")?
        .with_options(&targets)?;
    let judges = Judge::at_levels(&[judge], &Optimisation::LEVELS);
    let (mut words, mut campaigns) = (words.into_iter(), Vec::new());
    while let Some(word) = words.next() {
        let mut campaign = Campaign::new(judges.clone());
        if word == "sweep" {
            campaign = Campaign::sweep(None, judges.clone(), &[])?;
        } else {
            campaign.languages = vec![word.parse()?];
            campaign.count = Some(words.next().ok_or("a language needs a count")?.parse()?);
        }
        campaigns.push(campaign);
    }
    print!("{}", rule_coverage(&campaigns));
    Ok(())
}
