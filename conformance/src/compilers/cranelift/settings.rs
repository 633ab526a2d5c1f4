//! Which of Cranelift's settings are drawn, swept and tried.

use super::{CraneliftCompiler, listings};
use crate::compilers::{Axis, SelfCheck, Settings, Switch};
use crate::{Exhibit, JudgeError, Limits};

/// It exposes a fault long before a wrong value does.
pub(super) const VERIFIER: SelfCheck = SelfCheck {
    option: "enable_verifier=true",
    marker: "VerifierError",
};

struct Variation {
    name: &'static str,
    default: &'static str,
    other: &'static str,
    /// The percentage of programs that get the other value.
    percent: u32,
}

#[rustfmt::skip]
const VARIATIONS: &[Variation] = &[
    Variation { name: "opt_level", default: "speed", other: "none", percent: 25 },
    Variation { name: "opt_level", default: "speed", other: "speed_and_size", percent: 10 },
    Variation { name: "regalloc_algorithm", default: "backtracking", other: "single_pass", percent: 25 },
    Variation { name: "enable_alias_analysis", default: "true", other: "false", percent: 10 },
    Variation { name: "enable_nan_canonicalization", default: "false", other: "true", percent: 10 },
    Variation { name: "enable_pinned_reg", default: "false", other: "true", percent: 5 },
    Variation { name: CHECKER, default: "false", other: "true", percent: 8 },
];

const CHECKER: &str = "regalloc_checker";

/// The register allocator's checker takes time with the square of a function's size.
const MOST_CHECKED_VALUES: usize = 4000;

/// Many faults need some setting, and a further compilation costs far less than a further program,
/// unless an emulator has to run it.
const DRAWS_ON_HOST: usize = 4;

/// The functions that are compiled to learn which extensions matter to a file.
const MOST_PROBES: usize = 8;

fn name_of(option: &str) -> &str {
    option.split_once('=').map_or(option, |(name, _)| name)
}

fn flag((name, is_on): (&str, bool)) -> String {
    format!("{name}={is_on}")
}

impl CraneliftCompiler {
    /// Whether the options say no more than which machine the code is for.
    fn is_open(&self) -> bool {
        (self.backend_options().iter()).all(|it| matches!(name_of(it), "target" | "extensions"))
    }

    /// The variations that its version has.
    fn variations(&self) -> impl Iterator<Item = &'static Variation> {
        VARIATIONS.iter().filter(|it| {
            let option = || format!("{}={}", it.name, it.other);
            self.helper.is_none() || self.backend.with_options(&option()).is_ok()
        })
    }

    pub(super) fn describe_settings(&self) -> Settings {
        let (extensions, mut options) = (self.backend.extensions(), self.backend_options());
        // A flag for each extension that differs from the target's default stands in for a list of them all.
        if options
            .extract_if(.., |it| name_of(it) == "extensions")
            .count()
            > 0
        {
            let plain = self
                .backend
                .with_options(&options.join(","))
                .map(|it| it.extensions());
            let pairs = extensions.iter().zip(plain.unwrap_or_default());
            options.extend(
                pairs
                    .filter(|&(&ours, plain)| ours != plain)
                    .map(|(&it, _)| flag(it)),
            );
        }
        let (target, chosen) = options.into_iter().partition(|it| name_of(it) == "target");
        let is_on_host = self.target().is_x86_64();
        let absent = extensions
            .iter()
            .filter(|&&(_, is_on)| is_on_host && !is_on);
        let mut settings = Settings {
            fixed: [self.version_option(), target].concat(),
            chosen,
            implied: extensions.iter().copied().map(flag).collect(),
            pins: Vec::from_iter(absent.map(|&(name, _)| Switch {
                on: flag((name, false)),
                off: flag((name, true)),
            })),
            self_check: Some(VERIFIER),
            ..Settings::default()
        };
        if self.is_open() {
            settings.draws = if is_on_host { DRAWS_ON_HOST } else { 1 };
            settings
                .open
                .extend(self.variations().map(|it| Axis::Chance {
                    option: format!("{}={}", it.name, it.other),
                    percent: it.percent,
                    largest: if it.name == CHECKER {
                        MOST_CHECKED_VALUES
                    } else {
                        usize::MAX
                    },
                }));
            // An extension is only ever turned off, so a seed draws the same on every machine.
            let off = extensions
                .iter()
                .map(|&(name, is_on)| is_on.then(|| flag((name, false))));
            settings.open.push(Axis::Extensions(off.collect()));
        }
        settings
    }

    pub(super) fn unnamed_defaults(&self) -> Vec<Switch> {
        let extensions = self.backend.extensions().into_iter();
        let extensions =
            extensions.filter_map(|(name, is_on)| is_on.then_some((name, "true", "false")));
        let mut all = Vec::from_iter(
            self.variations()
                .map(|it| (it.name, it.default, it.other))
                .chain(extensions),
        );
        all.dedup_by_key(|&mut (name, ..)| name);
        let options = self.backend_options();
        all.retain(|&(name, ..)| options.iter().all(|it| name_of(it) != name));
        let switch = |(name, default, other)| Switch {
            on: format!("{name}={default}"),
            off: format!("{name}={other}"),
        };
        all.into_iter().map(switch).collect()
    }

    /// Optimised and not, under each set of extensions that changes the code for `program`.
    ///
    /// The sets grow from none to all, with those that this machine cannot run added last. Each extension
    /// that is newer than the built-in Cranelift is then tried by itself.
    pub(super) fn sweep_options(
        &self,
        program: &Exhibit,
        limits: Limits,
    ) -> Result<Vec<Vec<String>>, JudgeError> {
        let Some(file) = program.test_file().filter(|_| self.is_open()) else {
            return Ok(vec![Vec::new()]);
        };
        let mut extensions = self.backend.extensions();
        extensions.sort_by_key(|&(_, is_on)| !is_on);
        let with_first = |count: usize| {
            let all = extensions.iter().enumerate();
            let changed = all.filter(|&(index, &(_, is_on))| is_on != (index < count));
            Vec::from_iter(changed.map(|(_, &(name, is_on))| flag((name, !is_on))))
        };
        let step = file.functions.len().div_ceil(MOST_PROBES).max(1);
        let probes = Vec::from_iter(file.functions.iter().step_by(step).cloned());
        let code = |count| {
            let options = [
                self.backend_options(),
                with_first(count),
                vec![VERIFIER.option.into()],
            ]
            .concat();
            let cranelift = self
                .backend
                .with_options(&options.join(","))
                .and_then(|it| it.for_test_file(&file.settings, None));
            let listed = cranelift.ok().map(|it| listings(&it, &probes, limits));
            Ok::<_, JudgeError>((count, listed.transpose()?))
        };
        let usual = extensions.iter().filter(|&&(_, is_on)| is_on).count();
        let mut known = vec![code(0)?, code(usual)?, code(extensions.len())?];
        while let Some((index, middle)) = known.array_windows().enumerate().find_map(
            |(index, [(fewer, before), (more, after)])| {
                (before != after && more - fewer > 1).then_some((index, fewer.midpoint(*more)))
            },
        ) {
            known.insert(index + 1, code(middle)?);
        }
        known.dedup_by(|(_, later), (_, earlier)| later == earlier);
        let mut counts = Vec::from_iter(known.iter().map(|&(count, _)| count).chain([usual, 0]));
        counts.sort_by_key(|&count| (count != usual, count));
        counts.dedup();
        let at_level =
            |count, level| [with_first(count), vec![format!("opt_level={level}")]].concat();
        let at_both_levels = |count| ["speed", "none"].map(|level| at_level(count, level));
        let newer = self.backend.newer_extensions().into_iter();
        let newer = newer.map(|(name, _)| vec![flag((name, true))]);
        Ok(counts
            .into_iter()
            .flat_map(at_both_levels)
            .chain(newer)
            .collect())
    }
}
