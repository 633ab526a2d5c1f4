//! The features that a generated program may use, and the options of a generator.
//!
//! Each program draws its own subset of the features (Groce et al., "Swarm Testing", 2012), since
//! one feature often hides the faults of another.

use std::fmt;
use std::str::FromStr;

use crate::choices::Choices;

/// Declares [`Feature`] from one table, so that a variant, its name and its description stay
/// together. The number is the percentage of programs that draw the feature.
macro_rules! features {
    ($($variant:ident $name:literal $percent:literal $description:literal,)*) => {
        /// Something that a generated program can be made to do without.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        pub enum Feature {
            $(#[doc = $description] $variant,)*
        }

        impl Feature {
            /// Every feature.
            pub const ALL: &[Feature] = &[$(Feature::$variant,)*];

            /// The name on the command line and in a campaign's record.
            pub fn name(self) -> &'static str {
                match self { $(Feature::$variant => $name,)* }
            }

            /// One line on what the feature covers.
            pub fn description(self) -> &'static str {
                match self { $(Feature::$variant => $description,)* }
            }

            fn percent(self) -> u32 {
                match self { $(Feature::$variant => $percent,)* }
            }
        }
    };
}

features! {
    Multiplication "multiplication" 85 "multiplication, high halves included",
    Division "division" 70 "division and remainder",
    Bitwise "bitwise" 75 "and, or, exclusive or and complement",
    Shifts "shifts" 70 "shifts and rotates",
    BitCounts "bit-counts" 60 "counts of set, leading and trailing bits",
    Comparisons "comparisons" 85 "comparisons used as values",
    ShortCircuit "short-circuit" 70 "the operators && and ||",
    Select "select" 70 "the select operation",
    LargeConstants "large-constants" 85 "integer constants that need more than 32 bits",
    NarrowIntegers "narrow-integers" 70 "integers of 8 and 16 bits",
    Unsigned "unsigned" 70 "unsigned types and operations",
    Floats "floats" 60 "floating-point types, where a language has others",
    Conversions "conversions" 75 "casts, extensions and truncations",
    Strings "strings" 45 "string values",
    Memory "memory" 60 "stack slots, constant data, loads and stores",
    Branches "branches" 90 "conditional branches",
    Loops "loops" 75 "loops",
    EarlyExits "early-exits" 65 "break, continue, and return before the end",
    Switch "switch" 50 "the switch terminator",
    IrreducibleFlow "irreducible-flow" 40 "loops with several entries",
    Calls "calls" 85 "functions other than main",
    ManyArguments "many-arguments" 50 "more arguments than fit in registers",
    Recursion "recursion" 55 "functions that call themselves or each other",
    TailCalls "tail-calls" 55 "calls in tail position",
    IndirectCalls "indirect-calls" 60 "calls through a function value",
    Closures "closures" 75 "functions that capture variables",
    Polymorphism "polymorphism" 55 "functions used at several types",
    Shadowing "shadowing" 55 "declarations that hide another of the same name",
    NestedEffects "nested-effects" 60 "assignments and increments inside expressions",
    RegisterPressure "register-pressure" 45 "more live values than registers",
    Idioms "idioms" 70 "the shapes that optimisers and instruction selectors match",
    Output "output" 70 "printing",
    Comments "comments" 40 "comments",
    Spellings "spellings" 50 "unusual ways to write literals, operators, names and line ends",
    Traps "traps" 5 "a trap on purpose",
    Extremes "extremes" 1 "very deep expressions, very long functions and very large frames",
    Vectors "vectors" 75 "vector types, in CLIF",
    WideIntegers "wide-integers" 60 "integers of 128 bits, in CLIF",
    Atomics "atomics" 50 "atomic accesses, in CLIF",
}

impl fmt::Display for Feature {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.name())
    }
}

/// A name that is not that of a [`Feature`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("there is no feature `{name}`; {}", self.advice())]
pub struct UnknownFeature {
    name: String,
}

impl UnknownFeature {
    fn advice(&self) -> String {
        let names = Feature::ALL.iter().map(|feature| feature.name());
        let likeness = |name| strsim::jaro_winkler(&self.name.to_lowercase(), name);
        match names
            .clone()
            .max_by(|a, b| likeness(a).total_cmp(&likeness(b)))
        {
            Some(name) if likeness(name) > 0.8 => format!("did you mean `{name}`?"),
            _ => format!("the features are {}", names.collect::<Vec<_>>().join(", ")),
        }
    }
}

impl FromStr for Feature {
    type Err = UnknownFeature;

    fn from_str(name: &str) -> Result<Self, UnknownFeature> {
        let found = Feature::ALL.iter().find(|feature| feature.name() == name);
        found.copied().ok_or_else(|| UnknownFeature {
            name: name.to_owned(),
        })
    }
}

/// A set of features.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Features(u64);

impl Features {
    /// Whether `feature` is in the set.
    pub fn contains(self, feature: Feature) -> bool {
        self.0 >> feature as u32 & 1 == 1
    }

    /// The members, in the order of [`Feature::ALL`].
    pub fn iter(self) -> impl Iterator<Item = Feature> {
        Feature::ALL
            .iter()
            .copied()
            .filter(move |&feature| self.contains(feature))
    }

    /// `weight` if `feature` is in the set, else zero: an entry for [`Choices::weighted`].
    pub(crate) fn weight(self, feature: Feature, weight: u32) -> u32 {
        if self.contains(feature) { weight } else { 0 }
    }
}

impl FromIterator<Feature> for Features {
    fn from_iter<I: IntoIterator<Item = Feature>>(features: I) -> Self {
        Self(
            features
                .into_iter()
                .fold(0, |set, feature| set | 1 << feature as u32),
        )
    }
}

/// What a user can ask of any generator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct GeneratorOptions {
    /// About how many lines a program has.
    pub size: usize,
    /// The features that no program uses.
    pub without: Features,
    /// The one of Cranelift's targets that the programs are made for. Any other takes most of them.
    pub architecture: &'static str,
}

impl GeneratorOptions {
    /// The size when none is asked for.
    pub const DEFAULT_SIZE: usize = 110;

    /// The features of one program.
    pub(crate) fn draw_features(&self, choices: &mut Choices) -> Features {
        let drawn = Feature::ALL
            .iter()
            .copied()
            .filter(|feature| choices.chance(feature.percent()));
        drawn
            .filter(|&feature| !self.without.contains(feature))
            .collect()
    }
}

impl Default for GeneratorOptions {
    fn default() -> Self {
        Self {
            size: Self::DEFAULT_SIZE,
            without: Features::default(),
            architecture: "x86_64",
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::choices::seed_bytes;

    #[test]
    fn every_name_reads_back() {
        for &feature in Feature::ALL {
            assert_eq!(feature.name().parse(), Ok(feature));
        }
    }

    #[test]
    fn an_unknown_name_gets_a_suggestion_or_the_list() {
        let message = |name: &str| name.parse::<Feature>().unwrap_err().to_string();
        assert_eq!(
            message("Float"),
            "there is no feature `Float`; did you mean `floats`?"
        );
        assert!(message("xyz").contains("the features are multiplication, division"));
    }

    #[test]
    fn programs_draw_every_feature_but_the_excluded() {
        let without = [Feature::Loops, Feature::Traps].into_iter().collect();
        let options = GeneratorOptions {
            without,
            ..GeneratorOptions::default()
        };
        let drawn: Features = (0..2000)
            .flat_map(|seed| {
                options
                    .draw_features(&mut Choices::new(&seed_bytes(seed, 0)))
                    .iter()
            })
            .collect();
        for &feature in Feature::ALL {
            assert_ne!(
                drawn.contains(feature),
                without.contains(feature),
                "{feature}"
            );
        }
    }
}
