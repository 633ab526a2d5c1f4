//! A compiler's settings and passes as data, so that one draw, one minimiser and one bisection serve all.
//!
//! A setting is a word of its options, such as `opt_level=none`, `-O3` or `nested`.

/// What a compiler's options amount to, and what they leave open.
#[derive(Clone, Debug, Default)]
pub struct Settings {
    /// The options that stay when the settings are minimised.
    pub fixed: Vec<String>,
    /// The others, with any default that a failure may do without.
    pub chosen: Vec<String>,
    /// What could stand in place of `chosen`, from the weakest to its equal.
    pub weaker: Vec<Vec<String>>,
    /// Those that hold without being named.
    pub implied: Vec<String>,
    /// The defaults that this machine decides. Naming them gives the same code on another.
    pub pins: Vec<Switch>,
    /// What a campaign draws for each program.
    pub open: Vec<Axis>,
    /// The fewest draws that a program gets, over all levels.
    pub draws: usize,
    /// A check of its own that a campaign turns on.
    pub self_check: Option<SelfCheck>,
}

/// One thing that a campaign varies.
#[derive(Clone, Debug)]
pub enum Axis {
    /// An option that some programs get.
    Chance {
        /// The option.
        option: String,
        /// The percentage of programs.
        percent: u32,
        /// The most values that such a program may have.
        largest: usize,
    },
    /// The forms in which Tribunal's IR is written, with their percentages. A program that the compiler
    /// takes as it is gets none.
    Forms {
        /// The percentage of programs that get none.
        plain_percent: u32,
        /// What the others draw from.
        options: Vec<(String, u32)>,
    },
    /// A processor's extensions from the oldest, each with the option that turns it off if it is on.
    Extensions(Vec<Option<String>>),
    /// Sets of options, of which each program gets one.
    OneOf(Vec<Vec<String>>),
    /// Sets of options that runs of programs take in turn, so that they can share a call.
    Turns(Vec<Vec<String>>),
    /// Options of which some of those runs get a few.
    FewInTurns(Vec<String>),
}

/// An option that makes a compiler stop where it would otherwise give wrong code.
#[derive(Clone, Copy, Debug)]
pub struct SelfCheck {
    /// The option.
    pub option: &'static str,
    /// What is in its message when it stops a program.
    pub marker: &'static str,
}

/// A default that a failure may depend on.
#[derive(Clone, Debug)]
pub struct Switch {
    /// The option that names the default.
    pub on: String,
    /// The option that departs from it.
    pub off: String,
}

/// The optional passes that a compiler runs on one program.
pub struct Pipeline {
    /// The passes, in order.
    pub passes: Vec<Pass>,
    /// The options that leave out all but the first so many.
    pub stop_after: Box<dyn Fn(usize) -> Vec<String>>,
}

/// One of a compiler's passes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pass {
    /// Its name.
    pub name: String,
    /// What its findings are grouped by: its name, or an analysis that it shares with others.
    pub group: String,
}
