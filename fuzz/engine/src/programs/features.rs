//! The features that a generated program may use, and the options of a generator.
//!
//! Each program draws its own subset of the features (Groce et al., "Swarm Testing", 2012), since
//! one feature often hides the faults of another.

use std::fmt;
use std::ops::{BitAnd, BitOr, BitOrAssign, Sub};
use std::str::FromStr;

use tribunal_frontend::Language;

use crate::programs::choices::Choices;

/// Declares [`Feature`] from one table. A row has the variant, its name, the percentage of programs
/// that draw it, the initials of the languages that have it (`v` is Reaver's), its description, and
/// perhaps a wider feature that includes it.
///
/// One with no percentage is never drawn. It comes about by itself, and is taken out afterwards.
macro_rules! features {
    ($($variant:ident $name:literal $percent:tt $languages:literal $description:literal $(in $wider:ident)?,)*) => {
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

            fn percent(self) -> Option<u32> {
                match self { $(Feature::$variant => features!(@percent $percent),)* }
            }

            fn initials(self) -> &'static str {
                match self { $(Feature::$variant => $languages,)* }
            }

            /// The feature that cannot be left out without leaving out this one.
            pub fn wider(self) -> Option<Feature> {
                match self { $(Feature::$variant => None $(.or(Some(Feature::$wider)))?,)* }
            }
        }
    };
    (@percent -) => { None };
    (@percent $percent:literal) => { Some($percent) };
}

features! {
    Multiplication "multiplication" 85 "rvzhic" "multiplication, high halves included",
    Division "division" 70 "rvzhic" "division and remainder",
    Bitwise "bitwise" 75 "zic" "and, or, exclusive or and complement",
    Shifts "shifts" 70 "zic" "shifts and rotates",
    BitCounts "bit-counts" 60 "ic" "counts of set, leading and trailing bits",
    Comparisons "comparisons" 85 "rvzhic" "comparisons used as values",
    ShortCircuit "short-circuit" 70 "vzhi" "the operators && and ||",
    Select "select" 70 "ic" "the select operation",
    LargeConstants "large-constants" 85 "srvi" "integer constants that need more than 32 bits",
    NarrowIntegers "narrow-integers" 70 "ic" "integers of 8 and 16 bits",
    Unsigned "unsigned" 70 "zi" "unsigned types and operations",
    Floats "floats" 60 "zic" "floating-point types, where a language has others",
    Conversions "conversions" 75 "zic" "casts, extensions and truncations",
    Strings "strings" 45 "vzhi" "string values",
    Memory "memory" 60 "ic" "stack slots, constant data, loads and stores",
    Branches "branches" 90 "rvzhic" "conditional branches",
    Loops "loops" 75 "rvzhic" "loops",
    EarlyExits "early-exits" 65 "svzhi" "break, continue, and return before the end",
    Switch "switch" 50 "ic" "the switch terminator",
    IrreducibleFlow "irreducible-flow" 40 "i" "loops with several entries",
    Calls "calls" 85 "srvzhic" "functions other than main",
    ManyArguments "many-arguments" 50 "vzhic" "more arguments than fit in registers",
    Recursion "recursion" 55 "rvzhi" "functions that call themselves or each other",
    TailCalls "tail-calls" 55 "rvzhic" "calls in tail position",
    IndirectCalls "indirect-calls" 60 "hic" "calls through a function value",
    Closures "closures" 75 "h" "functions that capture variables",
    Polymorphism "polymorphism" 55 "h" "functions used at several types",
    Shadowing "shadowing" 55 "srvzh" "declarations that hide another of the same name",
    NestedEffects "nested-effects" 60 "rvzh" "assignments and increments inside expressions",
    RegisterPressure "register-pressure" 45 "srvzhi" "more live values than registers",
    Idioms "idioms" 70 "rvzhic" "the shapes that optimisers and instruction selectors match",
    Output "output" 70 "vzhi" "printing",
    Comments "comments" 40 "zh" "comments",
    Spellings "spellings" 50 "srvzh" "unusual ways to write literals, operators, names and line ends",
    Traps "traps" 5 "rvzic" "a trap on purpose",
    Arrays "arrays" 60 "i" "counted loops over arrays" in Memory,
    Extremes "extremes" 1 "i" "very deep expressions, very long functions and very large frames",
    Trees "trees" - "i" "long programs of the expression trees that Cranelift's rules match" in Idioms,
    Vectors "vectors" 75 "c" "vector types, in CLIF",
    WideIntegers "wide-integers" 60 "c" "integers of 128 bits, in CLIF",
    Atomics "atomics" 50 "c" "atomic accesses, in CLIF",

    Add "add" - "srvzh" "`+`",
    Subtract "subtract" - "rvzh" "`-`",
    Divide "divide" - "rvzh" "`/`" in Division,
    Remainder "remainder" - "rzh" "`%`" in Division,
    BitAnd "bit-and" - "z" "`&`" in Bitwise,
    BitOr "bit-or" - "z" "`|`" in Bitwise,
    BitXor "bit-xor" - "z" "`^`" in Bitwise,
    Complement "complement" - "z" "`~`" in Bitwise,
    ShiftLeft "shift-left" - "z" "`<<`" in Shifts,
    ShiftRight "shift-right" - "z" "`>>`" in Shifts,
    Less "less" - "rvzh" "`<`",
    LessOrEqual "less-or-equal" - "rvzh" "`<=`",
    Greater "greater" - "rvzh" "`>`",
    GreaterOrEqual "greater-or-equal" - "rvzh" "`>=`",
    Equal "equal" - "rvzh" "`==`",
    NotEqual "not-equal" - "rvzh" "`!=`",
    And "and" - "vzh" "`&&`" in ShortCircuit,
    Or "or" - "vzh" "`||`" in ShortCircuit,
    Not "not" - "zh" "`!`",
    Negation "negation" - "vzh" "prefix `-`",
    UnaryPlus "unary-plus" - "v" "prefix `+`",
    RepeatedSigns "repeated-signs" - "vzh" "a sign before another sign",
    Increment "increment" - "z" "`++`",
    Decrement "decrement" - "z" "`--`",
    Assignment "assignment" - "rvz" "assignment to a variable",
    CompoundAssignment "compound-assignment" - "z" "`+=` and its like" in Assignment,
    ParameterAssignment "parameter-assignment" - "rvz" "assignment to a parameter" in Assignment,
    NestedOperands "nested-operands" - "rvzh" "an operation or a call as a right operand",
    Overflow "overflow" - "srvz" "integer arithmetic that wraps around",
    NegativeDivision "negative-division" - "rvz" "integer division with a negative operand" in Division,
    EvaluationOrder "evaluation-order" - "vzh" "operands whose order, or being skipped, could show",

    Else "else" - "rvzh" "`else`" in Branches,
    ElseIf "else-if" - "rvzh" "`else if`" in Else,
    DanglingElse "dangling-else" - "vz" "an `else` that two `if`s could claim" in Else,
    ControlOperands "control-operands" - "rh" "an `if` or a `while` as an operand",
    NumberConditions "number-conditions" - "rv" "a condition that is not a comparison",
    While "while" - "rvz" "`while`" in Loops,
    For "for" - "z" "`for`" in Loops,
    Break "break" - "z" "`break`" in EarlyExits,
    Continue "continue" - "z" "`continue`" in EarlyExits,
    EarlyReturn "early-return" - "svzh" "`return` before the end" in EarlyExits,
    MissingReturn "missing-return" - "sv" "a function that ends without `return`",
    Blocks "blocks" - "vzh" "a block as a statement",
    BareBodies "bare-bodies" - "vz" "an `if` or a loop without braces",
    EmptyStatements "empty-statements" - "vz" "a `;` by itself",
    UnusedValues "unused-values" - "rvzh" "an operation, a name or a literal as a statement",
    Uninitialised "uninitialised" - "vz" "a variable without an initialiser",
    Variables5 "variables-5" - "srvzh" "5 or more variables in a function",
    Variables9 "variables-9" - "srvzh" "9 or more" in Variables5,
    Variables17 "variables-17" - "srvzh" "17 or more" in Variables9,
    LetIn "let-in" - "h" "`let ... in`",
    MultipleBindings "multiple-bindings" - "h" "several bindings in one `let`",
    Annotations "annotations" - "h" "type annotations",
    Using "using" - "z" "`using`",

    Lambdas "lambdas" - "h" "anonymous functions" in Calls,
    ExpressionBodies "expression-bodies" - "z" "a function whose body follows `->`",
    ForwardCalls "forward-calls" - "rvz" "a call before the function's definition" in Calls,
    NestedCalls "nested-calls" - "rvzh" "a call within an argument" in Calls,
    Arguments1 "arguments-1" - "rvzh" "1 or more arguments" in Calls,
    Arguments2 "arguments-2" - "vzh" "2 or more" in Arguments1,
    Arguments3 "arguments-3" - "vzh" "3 or more" in Arguments2,
    Arguments4 "arguments-4" - "vzh" "4 or more" in Arguments3,
    Arguments5 "arguments-5" - "vzh" "5 or more" in Arguments4,
    MainParameter "main-parameter" - "r" "a parameter of `main`",

    Literals8 "literals-8" - "srvz" "integer literals from 2^7 up",
    Literals16 "literals-16" - "srvz" "from 2^15 up" in Literals8,
    Literals32 "literals-32" - "srvz" "from 2^31 up" in Literals16,
    LeadingZeros "leading-zeros" - "srvzh" "a number with a leading zero" in Spellings,
    UnusualNames "unusual-names" - "srvzh" "a name that starts with a keyword, `_`, `$` or no ASCII" in Spellings,
}

impl Feature {
    /// Whether programs in `language` can have it.
    pub fn is_in(self, language: Language) -> bool {
        let initial = match language {
            Language::Reaver => "v",
            _ => &language.name()[..1],
        };
        self.initials().contains(initial)
    }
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
        let quoted = format!("`{}`", self.name);
        if let Some(feature) = Feature::ALL.iter().find(|it| it.description() == quoted) {
            return format!("did you mean `{feature}`?");
        }
        match tribunal_ir::suggest(&self.name, names.clone()) {
            Some(name) => format!("did you mean `{name}`?"),
            None => format!("the features are {}", names.collect::<Vec<_>>().join(", ")),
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
pub struct Features(u128);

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

    /// Whether it has no member.
    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// The features that `program` is seen to use, if it is a valid one in a source language.
    pub fn of(program: &tribunal_frontend::Program) -> Option<Self> {
        let source = crate::SourceProgram::read(program.language, &program.text).ok()?;
        Some(source.features())
    }

    /// The features whose meaning in `language` is a ruling of Tribunal's, and not its specification's.
    /// There are none to give where a program cannot be written or observed without a ruling.
    pub fn rulings(language: Language) -> Option<Self> {
        use Feature::*;
        let features: &[Feature] = match language {
            Language::Simple => &[
                Overflow,
                Shadowing,
                MissingReturn,
                UnusualNames,
                LeadingZeros,
            ],
            Language::Rue => &[
                NegativeDivision,
                Traps,
                ForwardCalls,
                ElseIf,
                ControlOperands,
                Shadowing,
                MainParameter,
                LeadingZeros,
            ],
            Language::Reaver => &[
                Overflow,
                NegativeDivision,
                Traps,
                Comparisons,
                NumberConditions,
                NestedEffects,
                EvaluationOrder,
                RepeatedSigns,
                Blocks,
                DanglingElse,
                Uninitialised,
                MissingReturn,
                ForwardCalls,
                Shadowing,
                LeadingZeros,
            ],
            Language::Zirco | Language::Holymer => return None,
            _ => &[],
        };
        Some(features.iter().copied().collect())
    }

    /// Adds `feature`, and each wider one.
    pub(crate) fn add(&mut self, feature: Feature) {
        *self |= std::iter::successors(Some(feature), |it| it.wider()).collect();
    }

    /// `weight` if `feature` is in the set, else zero: an entry for [`Choices::weighted`].
    pub(crate) fn weight(self, feature: Feature, weight: u32) -> u32 {
        if self.contains(feature) { weight } else { 0 }
    }
}

impl From<Feature> for Features {
    fn from(feature: Feature) -> Self {
        Self(1 << feature as u32)
    }
}

impl BitOr for Features {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitOrAssign for Features {
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

impl BitAnd for Features {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl Sub for Features {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(self.0 & !other.0)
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
    /// Whether programs do without [`Features::rulings`] too.
    pub is_spec_only: bool,
    /// The one of Cranelift's targets that the programs are made for. Any other takes most of them.
    pub architecture: &'static str,
}

impl GeneratorOptions {
    /// The size when none is asked for.
    pub const DEFAULT_SIZE: usize = 110;

    /// All that a program in `language` does without.
    pub(crate) fn excluded(&self, language: Language) -> Features {
        let rulings = Features::rulings(language).filter(|_| self.is_spec_only);
        self.without | rulings.unwrap_or_default()
    }

    /// The features of one program.
    pub(crate) fn draw_features(&self, choices: &mut Choices) -> Features {
        let drawn = Feature::ALL
            .iter()
            .copied()
            .filter(|feature| feature.percent().is_some_and(|it| choices.chance(it)));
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
            is_spec_only: false,
            architecture: "x86_64",
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::programs::choices::seed_bytes;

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
        for &feature in Feature::ALL.iter().filter(|it| it.percent().is_some()) {
            assert_ne!(
                drawn.contains(feature),
                without.contains(feature),
                "{feature}"
            );
        }
    }
}
