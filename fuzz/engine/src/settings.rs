//! The settings of Cranelift that vary from program to program.

use tribunal_backends::Cranelift;
use tribunal_conformance::Judge;

use crate::Choices;

const CRANELIFT: &str = "cranelift";

/// A setting with its default, another value, and the percentage of programs that get the other.
/// An extension that the host lacks is off already, so a seed draws the same on every machine.
const AXES: &[(&str, &str, &str, u32)] = &[
    ("opt_level", "speed", "none", 30),
    ("opt_level", "speed", "speed_and_size", 10),
    ("regalloc_algorithm", "backtracking", "single_pass", 25),
    ("enable_alias_analysis", "true", "false", 10),
    ("enable_nan_canonicalization", "false", "true", 10),
    ("enable_pinned_reg", "false", "true", 5),
    ("enable_verifier", "false", "true", 5),
    ("regalloc_checker", "false", "true", 2),
    ("has_avx", "true", "false", 40),
    ("has_avx2", "true", "false", 15),
    ("has_fma", "true", "false", 15),
    ("has_bmi1", "true", "false", 30),
    ("has_bmi2", "true", "false", 30),
    ("has_lzcnt", "true", "false", 30),
    ("has_popcnt", "true", "false", 30),
    ("has_sse41", "true", "false", 20),
    ("has_sse42", "true", "false", 10),
    ("has_ssse3", "true", "false", 10),
];

/// The name of a judge's backend, without its options.
pub(crate) fn backend_name(judge: &Judge) -> &str {
    match options(judge) {
        Some(_) => CRANELIFT,
        None => judge.name(),
    }
}

/// The options of a judge, if it is Cranelift.
pub(crate) fn options(judge: &Judge) -> Option<Vec<String>> {
    let (name, options) = judge.name().split_once(':').unwrap_or((judge.name(), ""));
    (name == CRANELIFT).then(|| options.split_terminator(',').map(str::to_owned).collect())
}

/// Cranelift with these options, behind the same passes as `model`.
fn configured(model: &Judge, options: &[String]) -> Option<Judge> {
    let options = options.join(",");
    let backend = Box::new(Cranelift::new(&options).ok()?);
    let name = format!("{CRANELIFT}:{options}");
    let judge = Judge::native(name.trim_end_matches(':'), backend);
    Some(judge.optimised(model.optimisation().clone()))
}

/// `judge`, with settings drawn for it if it is Cranelift and the user has chosen none.
pub(crate) fn varied(judge: &Judge, choices: &mut Choices) -> Judge {
    if judge.name() != CRANELIFT {
        return judge.clone();
    }
    let mut drawn: Vec<_> = AXES.iter().filter(|axis| choices.chance(axis.3)).collect();
    drawn.dedup_by_key(|axis| axis.0);
    let options: Vec<_> = drawn
        .iter()
        .map(|(name, _, other, _)| format!("{name}={other}"))
        .collect();
    configured(judge, &options).expect("Cranelift takes every setting in the table")
}

/// `judge` with just the settings that a failure depends on, defaults among them.
pub(crate) fn that_matter<E>(
    judge: &Judge,
    fails: impl Fn(&Judge) -> Result<bool, E>,
) -> Result<Judge, E> {
    let Some(mut kept) = options(judge) else {
        return Ok(judge.clone());
    };
    let fails_with =
        |options: &[String]| configured(judge, options).map_or(Ok(false), |it| fails(&it));
    for index in (0..kept.len()).rev() {
        let fewer = [&kept[..index], &kept[index + 1..]].concat();
        if fails_with(&fewer)? {
            kept = fewer;
        }
    }
    for (name, default, other, _) in AXES {
        let is_set = kept
            .iter()
            .any(|option| option.split('=').next() == Some(name));
        if !is_set && !fails_with(&[&kept[..], &[format!("{name}={other}")]].concat())? {
            kept.push(format!("{name}={default}"));
        }
    }
    Ok(configured(judge, &kept).unwrap_or_else(|| judge.clone()))
}

#[cfg(test)]
mod tests {
    use std::convert::Infallible;

    use super::*;

    #[test]
    fn only_the_settings_that_matter_are_kept() {
        let options = [
            "has_avx=false",
            "has_bmi2=false",
            "regalloc_algorithm=single_pass",
        ];
        let judge = configured(&Judge::interpreter(), &options.map(String::from)).unwrap();
        let fails = |judge: &Judge| {
            let name = judge.name();
            Ok::<_, Infallible>(name.contains("has_bmi2=false") && !name.contains("opt_level=none"))
        };
        let Ok(judge) = that_matter(&judge, fails);
        assert_eq!(judge.name(), "cranelift:has_bmi2=false,opt_level=speed");
    }
}
