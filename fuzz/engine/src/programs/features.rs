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
/// that draw it, the languages that have it, its description, and
/// perhaps a wider feature that includes it.
///
/// One with no percentage is never drawn. It comes about by itself, and is taken out afterwards.
macro_rules! features {
    ($($variant:ident $name:literal $percent:tt [$($language:ident)*] $description:literal $(in $wider:ident)?,)*) => {
        /// Something that a generated program can be made to do without.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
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

            /// Whether programs in `language` can have it.
            pub fn is_in(self, language: Language) -> bool {
                match self { $(Feature::$variant => matches!(language, $(Language::$language)|*),)* }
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
    Multiplication "multiplication" 85 [Rue Reaver Zirco Holymer Ir Clif Llvm C] "multiplication, high halves included",
    Division "division" 70 [Rue Reaver Zirco Holymer Ir Clif Llvm C] "division and remainder",
    Bitwise "bitwise" 75 [Zirco Ir Clif Llvm C] "and, or, exclusive or and complement",
    Shifts "shifts" 70 [Zirco Ir Clif Llvm C] "shifts and rotates",
    BitCounts "bit-counts" 60 [Ir Clif Llvm] "counts of set, leading and trailing bits",
    Comparisons "comparisons" 85 [Rue Reaver Zirco Holymer Ir Clif Llvm] "comparisons used as values",
    ShortCircuit "short-circuit" 70 [Reaver Zirco Holymer Ir C] "the operators && and ||",
    Select "select" 70 [Ir Clif Llvm C] "the select operation, and C's `?:`",
    LargeConstants "large-constants" 85 [Simple Rue Reaver Ir] "integer constants that need more than 32 bits",
    NarrowIntegers "narrow-integers" 70 [Ir Clif Llvm C] "integers of 8 and 16 bits",
    Unsigned "unsigned" 70 [Zirco Ir] "unsigned types and operations",
    Floats "floats" 60 [Zirco Ir Clif Llvm C] "floating-point types, where a language has others",
    Conversions "conversions" 75 [Zirco Ir Clif Llvm] "casts, extensions and truncations",
    Strings "strings" 45 [Reaver Zirco Holymer Ir C] "string values",
    Memory "memory" 60 [Ir Clif Llvm C] "stack slots, constant data, loads and stores",
    Branches "branches" 90 [Rue Reaver Zirco Holymer Ir Clif Llvm C] "conditional branches",
    Loops "loops" 75 [Rue Reaver Zirco Holymer Ir Clif Llvm C] "loops",
    EarlyExits "early-exits" 65 [Simple Reaver Zirco Holymer Ir C] "break, continue, and return before the end",
    Switch "switch" 50 [Ir Clif Llvm C] "`switch`",
    IrreducibleFlow "irreducible-flow" 40 [Ir] "loops with several entries",
    Calls "calls" 85 [Simple Rue Reaver Zirco Holymer Ir Clif Llvm C] "functions other than main",
    ManyArguments "many-arguments" 50 [Reaver Zirco Holymer Ir Clif C] "more arguments than fit in registers",
    Recursion "recursion" 55 [Rue Reaver Zirco Holymer Ir Clif] "functions that call themselves or each other",
    TailCalls "tail-calls" 55 [Rue Reaver Zirco Holymer Ir Clif] "calls in tail position",
    IndirectCalls "indirect-calls" 60 [Holymer Ir Clif] "calls through a function value",
    Closures "closures" 75 [Holymer] "functions that capture variables",
    Polymorphism "polymorphism" 55 [Holymer] "functions used at several types",
    Shadowing "shadowing" 55 [Simple Rue Reaver Zirco Holymer] "declarations that hide another of the same name",
    NestedEffects "nested-effects" 60 [Rue Reaver Zirco Holymer] "assignments and increments inside expressions",
    RegisterPressure "register-pressure" 45 [Simple Rue Reaver Zirco Holymer Ir] "more live values than registers",
    Idioms "idioms" 70 [Rue Reaver Zirco Holymer Ir Clif Llvm] "the shapes that optimisers and instruction selectors match",
    Output "output" 70 [Reaver Zirco Holymer Ir] "printing",
    Comments "comments" 40 [Zirco Holymer] "comments",
    Spellings "spellings" 50 [Simple Rue Reaver Zirco Holymer] "unusual ways to write literals, operators, names and line ends",
    Traps "traps" 5 [Rue Reaver Zirco Ir Clif] "a trap on purpose",
    UnexecutedCode "unexecuted-code" 35 [Rue Reaver Zirco Holymer Ir Clif] "code that never runs, and would not end, or would trap, if it did",
    Arrays "arrays" 60 [Ir C] "arrays, and counted loops over them" in Memory,
    Extremes "extremes" 1 [Ir] "very deep expressions, very long functions and very large frames",
    Trees "trees" - [Ir] "long programs of the expression trees that Cranelift's rules match" in Idioms,
    Vectors "vectors" 75 [Clif Llvm C] "vector types",
    WideIntegers "wide-integers" 60 [Clif Llvm C] "integers of more than 64 bits, which in C is `__int128`",
    Atomics "atomics" 50 [Clif C] "atomic accesses, on one thread",

    Add "add" - [Simple Rue Reaver Zirco Holymer] "`+`",
    Subtract "subtract" - [Rue Reaver Zirco Holymer] "`-`",
    Divide "divide" - [Rue Reaver Zirco Holymer C] "`/`" in Division,
    Remainder "remainder" - [Rue Zirco Holymer C] "`%`" in Division,
    BitAnd "bit-and" - [Zirco C] "`&`" in Bitwise,
    BitOr "bit-or" - [Zirco C] "`|`" in Bitwise,
    BitXor "bit-xor" - [Zirco C] "`^`" in Bitwise,
    Complement "complement" - [Zirco C] "`~`" in Bitwise,
    ShiftLeft "shift-left" - [Zirco C] "`<<`" in Shifts,
    ShiftRight "shift-right" - [Zirco C] "`>>`" in Shifts,
    Less "less" - [Rue Reaver Zirco Holymer] "`<`",
    LessOrEqual "less-or-equal" - [Rue Reaver Zirco Holymer] "`<=`",
    Greater "greater" - [Rue Reaver Zirco Holymer] "`>`",
    GreaterOrEqual "greater-or-equal" - [Rue Reaver Zirco Holymer] "`>=`",
    Equal "equal" - [Rue Reaver Zirco Holymer] "`==`",
    NotEqual "not-equal" - [Rue Reaver Zirco Holymer] "`!=`",
    And "and" - [Reaver Zirco Holymer C] "`&&`" in ShortCircuit,
    Or "or" - [Reaver Zirco Holymer C] "`||`" in ShortCircuit,
    Not "not" - [Zirco Holymer C] "`!`",
    Negation "negation" - [Reaver Zirco Holymer] "prefix `-`",
    UnaryPlus "unary-plus" - [Reaver] "prefix `+`",
    RepeatedSigns "repeated-signs" - [Reaver Zirco Holymer] "a sign before another sign",
    Increment "increment" - [Zirco C] "`++`",
    Decrement "decrement" - [Zirco] "`--`",
    Assignment "assignment" - [Rue Reaver Zirco C] "assignment to a variable",
    CompoundAssignment "compound-assignment" - [Zirco C] "`+=` and its like" in Assignment,
    ParameterAssignment "parameter-assignment" - [Rue Reaver Zirco] "assignment to a parameter" in Assignment,
    NestedOperands "nested-operands" - [Rue Reaver Zirco Holymer] "an operation or a call as a right operand",
    Overflow "overflow" - [Simple Rue Reaver Zirco] "integer arithmetic that wraps around",
    NegativeDivision "negative-division" - [Rue Reaver Zirco] "integer division with a negative operand" in Division,
    EvaluationOrder "evaluation-order" - [Reaver Zirco Holymer] "operands whose order, or being skipped, could show",

    Else "else" - [Rue Reaver Zirco Holymer] "`else`" in Branches,
    ElseIf "else-if" - [Rue Reaver Zirco Holymer] "`else if`" in Else,
    DanglingElse "dangling-else" - [Reaver Zirco] "an `else` that two `if`s could claim" in Else,
    ControlOperands "control-operands" - [Rue Holymer] "an `if` or a `while` as an operand",
    NumberConditions "number-conditions" - [Rue Reaver] "a condition that is not a comparison",
    While "while" - [Rue Reaver Zirco C] "`while`" in Loops,
    For "for" - [Zirco C] "`for`" in Loops,
    Break "break" - [Zirco C] "`break`" in EarlyExits,
    Continue "continue" - [Zirco C] "`continue`" in EarlyExits,
    EarlyReturn "early-return" - [Simple Reaver Zirco Holymer] "`return` before the end" in EarlyExits,
    MissingReturn "missing-return" - [Simple Reaver] "a function that ends without `return`",
    Blocks "blocks" - [Reaver Zirco Holymer] "a block as a statement",
    BareBodies "bare-bodies" - [Reaver Zirco] "an `if` or a loop without braces",
    EmptyStatements "empty-statements" - [Reaver Zirco] "a `;` by itself",
    UnusedValues "unused-values" - [Rue Reaver Zirco Holymer] "an operation, a name or a literal as a statement",
    Uninitialised "uninitialised" - [Reaver Zirco] "a variable without an initialiser",
    Variables5 "variables-5" - [Simple Rue Reaver Zirco Holymer] "5 or more variables in a function",
    Variables9 "variables-9" - [Simple Rue Reaver Zirco Holymer] "9 or more" in Variables5,
    Variables17 "variables-17" - [Simple Rue Reaver Zirco Holymer] "17 or more" in Variables9,
    LetIn "let-in" - [Holymer] "`let ... in`",
    MultipleBindings "multiple-bindings" - [Holymer] "several bindings in one `let`",
    Annotations "annotations" - [Holymer] "type annotations",
    Using "using" - [Zirco] "`using`",

    Lambdas "lambdas" - [Holymer] "anonymous functions" in Calls,
    ExpressionBodies "expression-bodies" - [Zirco] "a function whose body follows `->`",
    ForwardCalls "forward-calls" - [Rue Reaver Zirco] "a call before the function's definition" in Calls,
    NestedCalls "nested-calls" - [Rue Reaver Zirco Holymer] "a call within an argument" in Calls,
    Arguments1 "arguments-1" - [Rue Reaver Zirco Holymer] "1 or more arguments" in Calls,
    Arguments2 "arguments-2" - [Reaver Zirco Holymer] "2 or more" in Arguments1,
    Arguments3 "arguments-3" - [Reaver Zirco Holymer] "3 or more" in Arguments2,
    Arguments4 "arguments-4" - [Reaver Zirco Holymer] "4 or more" in Arguments3,
    Arguments5 "arguments-5" - [Reaver Zirco Holymer] "5 or more" in Arguments4,
    MainParameter "main-parameter" - [Rue] "a parameter of `main`",

    Literals8 "literals-8" - [Simple Rue Reaver Zirco] "integer literals from 2^7 up",
    Literals16 "literals-16" - [Simple Rue Reaver Zirco] "from 2^15 up" in Literals8,
    Literals32 "literals-32" - [Simple Rue Reaver Zirco] "from 2^31 up" in Literals16,
    LeadingZeros "leading-zeros" - [Simple Rue Reaver Zirco Holymer] "a number with a leading zero" in Spellings,
    UnusualNames "unusual-names" - [Simple Rue Reaver Zirco Holymer] "a name that starts with a keyword, `_`, `$` or no ASCII" in Spellings,

    Bool "bool" - [C] "`_Bool`",
    Enums "enums" - [C] "enumerators",
    Pointers "pointers" - [C] "pointers to objects" in Memory,
    FunctionPointers "function-pointers" - [C] "pointers to functions" in Calls,
    Structs "structs" - [C] "`struct`",
    Unions "unions" - [C] "`union`",
    BitFields "bit-fields" - [C] "members of a given width" in Structs,
    StructValues "struct-values" - [C] "structs and unions as arguments and results" in Calls,
    Designators "designators" - [C] "initialisers that name a member or an element",
    CompoundLiterals "compound-literals" - [C] "objects without a name, such as `(int[2]){ 1, 2 }`",
    Statics "statics" - [C] "static variables within a function",
    Varargs "varargs" - [C] "functions with a `...`" in Calls,
    Comma "comma" - [C] "the comma operator",
    Goto "goto" - [C] "`goto`",
    Sizeof "sizeof" - [C] "`sizeof`",
    BitInts "bit-ints" - [C] "`_BitInt`",
    Builtins "builtins" - [C] "the builtins of GCC and Clang for bits and for overflow",
    WideBuiltins "wide-builtins" - [C] "those builtins on `__int128` and `_BitInt`" in Builtins,
    WideBitFields "wide-bit-fields" - [C] "bit-fields of a `_BitInt`" in BitFields,
    ByteCopies "byte-copies" - [C] "`__builtin_memmove` and `__builtin_memset`, on integers and vectors",
    LongDouble "long-double" - [C] "`long double`" in Floats,
    HalfFloats "half-floats" - [C] "`_Float16`" in Floats,
    VariableLengths "variable-lengths" - [C] "arrays whose length is a variable" in Arrays,
    Generic "generic" - [C] "`_Generic`",
    Typeof "typeof" - [C] "`__typeof__`",
    Alignas "alignas" - [C] "`_Alignas`",
    ThreadLocals "thread-locals" - [C] "`_Thread_local`",
    Packed "packed" - [C] "structs with the attribute `packed`" in Structs,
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
pub struct Features([u64; WORDS]);

const WORDS: usize = Feature::ALL.len().div_ceil(64);

impl Features {
    pub(crate) const ALL: Self = {
        let mut words = [u64::MAX; WORDS];
        words[WORDS - 1] >>= 64 * WORDS - Feature::ALL.len();
        Self(words)
    };

    fn combine(self, other: Self, combine: fn(u64, u64) -> u64) -> Self {
        Self(std::array::from_fn(|it| combine(self.0[it], other.0[it])))
    }

    /// Whether `feature` is in the set.
    pub fn contains(self, feature: Feature) -> bool {
        self.0[feature as usize / 64] >> (feature as usize % 64) & 1 == 1
    }

    /// The members, in the order of [`Feature::ALL`].
    pub fn iter(self) -> impl Iterator<Item = Feature> {
        Feature::ALL
            .iter()
            .copied()
            .filter(move |&it| self.contains(it))
    }

    /// Whether it has no member.
    pub fn is_empty(self) -> bool {
        self == Self::default()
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
        let mut set = Self::default();
        set.0[feature as usize / 64] = 1 << (feature as usize % 64);
        set
    }
}

impl BitOr for Features {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        self.combine(other, |a, b| a | b)
    }
}

impl BitOrAssign for Features {
    fn bitor_assign(&mut self, other: Self) {
        *self = *self | other;
    }
}

impl BitAnd for Features {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        self.combine(other, |a, b| a & b)
    }
}

impl Sub for Features {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self.combine(other, |a, b| a & !b)
    }
}

impl FromIterator<Feature> for Features {
    fn from_iter<I: IntoIterator<Item = Feature>>(features: I) -> Self {
        features
            .into_iter()
            .fold(Self::default(), |set, it| set | it.into())
    }
}

/// What a user can ask of any generator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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
        let is_drawn = |feature: &Feature| feature.percent().is_some_and(|it| choices.chance(it));
        Features::from_iter(Features::ALL.iter().filter(is_drawn)) - self.without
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
