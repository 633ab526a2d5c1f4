//! Draws Cranelift's settings for each program, pins the ISA extensions so that a failure repeats,
//! and reduces the settings to those that it depends on.

use tribunal_backends::Cranelift;
use tribunal_conformance::Judge;

use crate::Choices;

/// A setting with its default, another value, and the percentage of programs that get the other.
const AXES: &[(&str, &str, &str, u32)] = &[
    ("opt_level", "speed", "none", 25),
    ("opt_level", "speed", "speed_and_size", 10),
    ("regalloc_algorithm", "backtracking", "single_pass", 25),
    ("enable_alias_analysis", "true", "false", 10),
    ("enable_nan_canonicalization", "false", "true", 10),
    ("enable_pinned_reg", "false", "true", 5),
    (CHECKER, "false", "true", 8),
];

const CHECKER: &str = "regalloc_checker";

/// The register allocator's checker takes time with the square of a function's size.
const MOST_CHECKED_VALUES: usize = 4000;

/// It exposes a fault long before a wrong value does, so every program of a campaign gets it.
pub(crate) const VERIFIER: &str = "enable_verifier=true";

fn name_of(option: &str) -> &str {
    option.split_once('=').map_or(option, |(name, _)| name)
}

fn options(cranelift: &Cranelift) -> Vec<String> {
    let options = cranelift.options().split_terminator(',');
    options.map(str::to_owned).collect()
}

/// Whether an option says which machine the code is for, and is no choice among settings.
fn is_target_option(option: &str) -> bool {
    matches!(name_of(option), "target" | "extensions")
}

/// Cranelift, if `judge` is that and the user has left its settings open.
pub(crate) fn unconfigured_cranelift(judge: &Judge) -> Option<&Cranelift> {
    let is_open = |it: &&Cranelift| options(it).iter().all(|it| is_target_option(it));
    judge.cranelift().filter(is_open)
}

fn configured(judge: &Judge, options: &[String]) -> Option<Judge> {
    let cranelift = Cranelift::new(&options.join(",")).ok()?;
    Some(judge.clone().with_cranelift(cranelift))
}

/// `judge`, if it is Cranelift with those of `more` that its own options leave open.
pub(crate) fn with(judge: &Judge, more: impl IntoIterator<Item = String>) -> Judge {
    let Some(mut all) = judge.cranelift().map(options) else {
        return judge.clone();
    };
    for option in more {
        if all.iter().all(|it| name_of(it) != name_of(&option)) {
            all.push(option);
        }
    }
    configured(judge, &all).unwrap_or_else(|| judge.clone())
}

/// `judge` with each extension that it is without by default turned off by name, so that a machine
/// which has the extension compiles the same code.
pub(crate) fn pinned(judge: &Judge) -> Judge {
    let on_host = judge
        .cranelift()
        .filter(|it| it.architecture() == Cranelift::ARCHITECTURES[0]);
    let extensions = on_host.into_iter().flat_map(Cranelift::extensions);
    let absent: Vec<_> = extensions.filter(|&(_, is_on)| !is_on).collect();
    match absent.is_empty() {
        true => judge.clone(),
        false => with(
            judge,
            absent.iter().map(|(name, _)| format!("{name}=false")),
        ),
    }
}

/// `judge` without Cranelift's verifier, if it has that.
pub(crate) fn without_verifier(judge: &Judge) -> Option<Judge> {
    let mut options = options(judge.cranelift()?);
    options.remove(options.iter().position(|it| it == VERIFIER)?);
    configured(judge, &options)
}

/// `judge`, with settings drawn for it if it is Cranelift and the user has chosen none.
///
/// An extension is only ever turned off, so a seed draws the same on every machine.
pub(super) fn varied(judge: &Judge, choices: &mut Choices, values: usize) -> Judge {
    let mut drawn = Vec::new();
    if let Some(cranelift) = unconfigured_cranelift(judge) {
        for (name, _, other, percent) in AXES {
            if choices.chance(*percent) && (*name != CHECKER || values <= MOST_CHECKED_VALUES) {
                drawn.push(format!("{name}={other}"));
            }
        }
        // All of them, none, those of an older processor, or any at all.
        let extensions = cranelift.extensions();
        let older = choices.below(extensions.len().max(1));
        let all = (extensions.len(), 0);
        let (kept, percent) =
            choices.weighted(&[(3, all), (1, (0, 0)), (2, (older, 0)), (4, (all.0, 25))]);
        for (index, (name, is_on)) in extensions.into_iter().enumerate() {
            if (choices.chance(percent) || index >= kept) && is_on {
                drawn.push(format!("{name}=false"));
            }
        }
    }
    with(judge, drawn.into_iter().chain([VERIFIER.to_owned()]))
}

/// The options of `cranelift`, with a flag for each extension that differs from its target's default
/// in place of a list of them all.
fn with_flags_for_extensions(cranelift: &Cranelift) -> Vec<String> {
    let mut options = options(cranelift);
    options.retain(|it| name_of(it) != "extensions");
    let plain = Cranelift::new(&options.join(",")).map(|it| it.extensions());
    let changed = cranelift
        .extensions()
        .into_iter()
        .zip(plain.unwrap_or_default());
    let changed = changed.filter(|(ours, plain)| ours != plain);
    options.extend(changed.map(|((name, is_on), _)| format!("{name}={is_on}")));
    options
}

/// `judge` with just the settings that a failure depends on, defaults among them.
pub(crate) fn minimised<E>(
    judge: &Judge,
    fails: impl Fn(&Judge) -> Result<bool, E>,
) -> Result<Judge, E> {
    let Some(mut kept) = judge.cranelift().map(with_flags_for_extensions) else {
        return Ok(judge.clone());
    };
    // Settings that Cranelift refuses say nothing either way.
    let fails_with =
        |options: &[String]| configured(judge, options).map(|it| fails(&it)).transpose();
    for index in (0..kept.len()).rev() {
        let fewer = [&kept[..index], &kept[index + 1..]].concat();
        if !is_target_option(&kept[index]) && fails_with(&fewer)? == Some(true) {
            kept = fewer;
        }
    }
    let least = configured(judge, &kept);
    let extensions = least
        .iter()
        .filter_map(Judge::cranelift)
        .flat_map(Cranelift::extensions);
    let extensions =
        extensions.filter_map(|(name, is_on)| is_on.then_some((name, "true", "false")));
    for (name, default, other) in AXES.iter().map(|it| (it.0, it.1, it.2)).chain(extensions) {
        let changed = [&kept[..], &[format!("{name}={other}")]].concat();
        if kept.iter().all(|it| name_of(it) != name) && fails_with(&changed)? == Some(false) {
            kept.push(format!("{name}={default}"));
        }
    }
    Ok(configured(judge, &kept).unwrap_or_else(|| judge.clone()))
}

#[cfg(test)]
mod tests {
    use std::convert::Infallible;

    use super::*;
    use crate::seed_bytes;

    fn judge(name: &str, options: &str) -> Judge {
        let cranelift = Cranelift::new(options).unwrap();
        Judge::native(name, Box::new(cranelift.clone())).with_cranelift(cranelift)
    }

    #[test]
    fn only_the_settings_that_matter_are_kept() {
        let judge = judge(
            "cranelift",
            "has_avx=false,has_bmi2=false,regalloc_algorithm=single_pass",
        );
        let fails = |judge: &Judge| {
            let name = judge.name();
            Ok::<_, Infallible>(name.contains("has_bmi2=false") && !name.contains("opt_level=none"))
        };
        let Ok(judge) = minimised(&judge, fails);
        assert_eq!(judge.name(), "cranelift:has_bmi2=false,opt_level=speed");
    }

    #[test]
    fn settings_go_by_the_backend_and_not_by_its_name() {
        let bytes = seed_bytes(1, 0);
        let vary = |judge: &Judge| varied(judge, &mut Choices::new(&bytes), 0);
        let impostor = Judge::native("cranelift", tribunal_backends::backend("x64").unwrap());
        assert!(vary(&impostor).cranelift().is_none());
        let chosen = vary(&judge("mine", "opt_level=none"));
        assert_eq!(chosen.name(), "mine:opt_level=none,enable_verifier=true");
    }

    #[test]
    fn every_target_gets_all_of_its_extensions_and_none() {
        for target in Cranelift::ARCHITECTURES {
            let judge = judge("cranelift", &format!("target={target}"));
            let count = |it: &Judge| {
                it.cranelift()
                    .unwrap()
                    .extensions()
                    .iter()
                    .filter(|it| it.1)
                    .count()
            };
            let draw = |seed| count(&varied(&judge, &mut Choices::new(&seed_bytes(seed, 0)), 0));
            let counts: Vec<_> = (0..100).map(draw).collect();
            assert!(
                counts.contains(&0) && counts.contains(&count(&judge)),
                "{target}"
            );
        }
    }
}
