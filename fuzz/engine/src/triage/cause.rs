//! The construct that a compiler of source goes wrong on, worked out from a reduced program.
//!
//! Reduction leaves the construct, and whatever it takes to show its effect. Where a feature can be
//! said in other words, the compiler tells which of the two it is. Otherwise the rarest is taken.

use std::fmt;

use serde::{Deserialize, Serialize};
use tribunal_conformance::{Fault, JudgeError};

use super::Failure;
use crate::programs::subject::Constructs;
use crate::{Feature, Features};

/// The features that can be a cause, those least likely to be there for another's sake first.
const BY_RARITY: &[Feature] = {
    use Feature::*;
    &[
        WideBuiltins,
        WideBitFields,
        BitInts,
        Vectors,
        WideIntegers,
        HalfFloats,
        ByteCopies,
        Builtins,
        Atomics,
        VariableLengths,
        Generic,
        Typeof,
        Alignas,
        ThreadLocals,
        Packed,
        LongDouble,
        Varargs,
        BitFields,
        Unions,
        CompoundLiterals,
        Designators,
        StructValues,
        FunctionPointers,
        Goto,
        Switch,
        Enums,
        Sizeof,
        Statics,
        Bool,
        Comma,
        Comments,
        LeadingZeros,
        UnusualNames,
        Spellings,
        Using,
        MainParameter,
        Annotations,
        Continue,
        Break,
        DanglingElse,
        ElseIf,
        MultipleBindings,
        ManyArguments,
        Variables17,
        Arguments5,
        Arguments4,
        Variables9,
        Recursion,
        ForwardCalls,
        Shadowing,
        Arguments3,
        NestedCalls,
        LetIn,
        RepeatedSigns,
        For,
        Lambdas,
        Increment,
        Decrement,
        Traps,
        ShiftLeft,
        ShiftRight,
        Remainder,
        And,
        Or,
        Divide,
        BitXor,
        BitOr,
        BitAnd,
        Complement,
        Multiplication,
        CompoundAssignment,
        LargeConstants,
        Literals32,
        Literals16,
        Literals8,
        UnaryPlus,
        Not,
        While,
        Arguments2,
        ParameterAssignment,
        ControlOperands,
        NestedEffects,
        Else,
        Variables5,
        LessOrEqual,
        GreaterOrEqual,
        NotEqual,
        Greater,
        Equal,
        Less,
        Strings,
        Floats,
        Pointers,
        Structs,
        Arrays,
        Select,
        NarrowIntegers,
        Unsigned,
        Conversions,
        Arguments1,
        Calls,
        EarlyReturn,
        Blocks,
        Negation,
        Subtract,
        NestedOperands,
        Assignment,
        Branches,
        Output,
        Add,
        UnusedValues,
        EmptyStatements,
        Uninitialised,
        MissingReturn,
        BareBodies,
        ExpressionBodies,
        NumberConditions,
    ]
};

/// What all the failures of one finding have.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Cause {
    /// The gist of the compiler's message, if it gives no code.
    pub(super) gist: Option<String>,
    /// Whether that is a diagnostic, and no crash.
    pub(super) is_refusal: bool,
    /// The name of the feature.
    construct: Option<String>,
    /// Whether the reduced program is so plain that any other would show the fault too.
    pub(super) is_universal: bool,
}

impl Cause {
    pub(crate) fn construct(&self) -> Option<Feature> {
        self.construct.as_ref()?.parse().ok()
    }
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let is_operator =
            |it: &Feature| it.description().starts_with('`') && !it.description().contains(' ');
        let construct = self.construct().map(|it| match it {
            Feature::Multiplication => "`*`",
            _ if is_operator(&it) => it.description(),
            _ => it.name(),
        });
        match (&self.gist, construct) {
            (Some(gist), Some(construct)) if !gist.contains(construct) => {
                write!(f, "{construct}: {gist}")
            }
            (Some(gist), _) => f.write_str(gist),
            (None, construct) => f.write_str(construct.unwrap_or("constants and variables")),
        }
    }
}

impl Failure {
    /// The cause of a failure that has been reduced.
    pub(super) fn cause(&self) -> Result<Option<Cause>, JudgeError> {
        let Some(source) = self.constructs() else {
            return Ok(None);
        };
        let used = source.features();
        let (mut needed, mut spare) = (Vec::new(), Vec::new());
        for &feature in BY_RARITY.iter().filter(|&&it| used.contains(it)) {
            match self.is_cured_by_rewording(source, feature)? {
                Some(true) => {
                    needed = vec![feature];
                    break;
                }
                Some(false) => spare.push(feature),
                None => needed.push(feature),
            }
        }
        // Reduction itself brings in those after `+`, for being short.
        let is_telling = |it: &&Feature| {
            BY_RARITY
                .iter()
                .take_while(|&&it| it != Feature::UnusedValues)
                .any(|other| other == *it)
        };
        let construct = needed.first().or(spare.iter().find(is_telling));
        let is_plain = |line: &str| !line.contains(|c| ('2'..='9').contains(&c) || c == '=');
        Ok(Some(Cause {
            gist: self.symptom.gist().map(str::to_owned),
            is_refusal: self.testimony.fault() == Some(Fault::RejectsValid),
            construct: construct.map(|it| it.name().to_owned()),
            is_universal: construct.is_none() && self.subject.text().lines().all(is_plain),
        }))
    }

    /// Whether the failure goes when `feature` is said in other words, if it can be. The words that
    /// are tried first may have the same fault, so a second way is tried too.
    fn is_cured_by_rewording(
        &self,
        source: &dyn Constructs,
        feature: Feature,
    ) -> Result<Option<bool>, JudgeError> {
        let (mut excluded, mut is_cured) = (self.without | feature.into(), None);
        for _ in 0..2 {
            let Some(reworded) = source.reworded(excluded) else {
                break;
            };
            let brought_in: Features = reworded.features() - source.features();
            match self.test(&reworded, self.limits)? {
                None => return Ok(Some(true)),
                Some(answer) if answer.symptom.is_like(&self.symptom) => is_cured = Some(false),
                Some(_) => {}
            }
            if brought_in.is_empty() {
                break;
            }
            excluded |= brought_in;
        }
        Ok(is_cured)
    }
}
