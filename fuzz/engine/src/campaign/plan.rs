//! What a campaign sets out to do.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use tribunal_conformance::{Judge, Limits, Shard};
use tribunal_frontend::Language;

use crate::subject::Subject;
use crate::{Choices, GeneratorOptions, seed_bytes, settings};

/// Goes up whenever a seed comes to stand for another program, or a failure for another id.
const GENERATOR_VERSION: u32 = 2;

/// Far more steps than any generated program takes.
const FUEL: u64 = 200_000_000;

/// A generated program runs for about a millisecond, so there is no need to wait long for a hang.
const PATIENCE: Duration = Duration::from_millis(5);
const COMPILE_PATIENCE: Duration = Duration::from_millis(200);
const TIMEOUT: Duration = Duration::from_secs(2);

/// A fuzzing campaign: an endless, numbered series of programs, and the judges that hear them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Campaign {
    /// Decides the programs, and Cranelift's settings for each.
    pub seed: u64,
    /// The generators. The IR's, which reaches furthest into a backend, gets half of the programs.
    pub languages: Vec<Language>,
    /// The judges, each at its level. One named just `cranelift` gets settings that vary.
    pub judges: Vec<Judge>,
    /// The size of the programs, and what they do without.
    pub generator: GeneratorOptions,
    /// The time for each run and each compilation, if not the usual.
    pub timeout: Option<Duration>,
    /// The share of the programs to run.
    pub shard: Shard,
    /// Stop after this many programs, counted over all shards.
    pub count: Option<u64>,
    /// Stop after this long, counted over all the runs that resume it.
    pub time: Option<Duration>,
    /// What a command line needs beyond `--backend` in order to find the same backends.
    pub repeat_options: Vec<String>,
}

/// All that decides a campaign's programs and verdicts. Two campaigns with one plan are the same.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Plan {
    /// The seed.
    pub seed: u64,
    /// The names of the languages.
    pub languages: Vec<String>,
    /// Each judge with its level.
    pub judges: Vec<String>,
    /// About how many lines a program has.
    pub size: usize,
    /// The features that are left out.
    pub without: Vec<String>,
    /// The timeout in seconds, if one was given.
    pub timeout: Option<f64>,
    /// The versions of Tribunal, of its generators, and of each backend.
    pub versions: BTreeMap<String, String>,
}

/// One program of a campaign.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ProgramId {
    /// Its place in the whole campaign.
    pub index: u64,
    /// Its language.
    pub language: Language,
    /// The seed that [`generate`](crate::generate) makes it from.
    pub seed: u64,
}

impl Campaign {
    /// A campaign without end, of seed 0, in every language that one of `judges` takes.
    pub fn new(judges: Vec<Judge>) -> Self {
        let compilers: Vec<_> = judges.iter().filter(|it| !it.is_interpreter()).collect();
        let is_taken = |&language: &Language| {
            compilers.is_empty() || compilers.iter().any(|judge| judge.supports(language))
        };
        Self {
            seed: 0,
            languages: Language::ALL.iter().copied().filter(is_taken).collect(),
            judges,
            generator: GeneratorOptions::default(),
            timeout: None,
            shard: Shard::WHOLE,
            count: None,
            time: None,
            repeat_options: Vec::new(),
        }
    }

    /// The languages in one order, however they were given.
    fn ordered_languages(&self) -> Vec<Language> {
        let all = Language::ALL.iter().copied();
        all.filter(|language| self.languages.contains(language))
            .collect()
    }

    pub(super) fn plan(&self) -> Plan {
        let mut versions = BTreeMap::from([
            ("tribunal".to_owned(), env!("CARGO_PKG_VERSION").to_owned()),
            ("generators".to_owned(), GENERATOR_VERSION.to_string()),
        ]);
        let backends = self.judges.iter();
        versions
            .extend(backends.map(|judge| (format!("backend {}", judge.name()), judge.version())));
        Plan {
            seed: self.seed,
            languages: self
                .ordered_languages()
                .iter()
                .map(|it| it.name().to_owned())
                .collect(),
            judges: self.judges.iter().map(Judge::to_string).collect(),
            size: self.generator.size,
            without: self
                .generator
                .without
                .iter()
                .map(|it| it.name().to_owned())
                .collect(),
            timeout: self.timeout.map(|timeout| timeout.as_secs_f64()),
            versions,
        }
    }

    pub(crate) fn limits(&self) -> Limits {
        let mut limits = Limits::default().with_fuel(FUEL).with_patience(PATIENCE);
        (limits.timeout, limits.compile_patience) = (TIMEOUT, COMPILE_PATIENCE);
        self.timeout
            .map_or(limits, |timeout| limits.with_timeout(timeout))
    }

    /// The index in the whole campaign of the shard's program at `position`, if it has one there.
    pub(super) fn index(&self, position: u64) -> Option<u64> {
        let index = position
            .checked_mul(self.shard.count())?
            .checked_add(self.shard.number() - 1)?;
        self.count
            .is_none_or(|count| index < count)
            .then_some(index)
    }

    pub(super) fn program(&self, index: u64) -> ProgramId {
        let mut stream =
            fastrand::Rng::with_seed(fastrand::Rng::with_seed(self.seed).u64(..) ^ index);
        let mut languages = self.ordered_languages();
        if languages.contains(&Language::Ir) {
            languages.resize((2 * languages.len() - 2).max(1), Language::Ir);
        }
        // JSON numbers are exact up to 53 bits in most readers.
        let seed = stream.u64(..) >> 11;
        let language = languages[(stream.u64(..) % languages.len() as u64) as usize];
        ProgramId {
            index,
            language,
            seed,
        }
    }

    pub(super) fn subject(&self, program: ProgramId) -> (Subject, Vec<Judge>) {
        let subject = Subject::seeded(program.language, program.seed, &self.generator);
        let judges = self.judges_for(&subject, &mut Choices::new(&seed_bytes(!program.seed, 0)));
        (subject, judges)
    }

    pub(super) fn judges_for(&self, subject: &Subject, choices: &mut Choices) -> Vec<Judge> {
        // If a backend is right on the optimised IR, the interpreter has nothing to add about it.
        let is_spare = |judge: &Judge| {
            let mut others = self.judges.iter().filter(|other| other.backend().is_some());
            judge.is_interpreter()
                && others.any(|other| other.optimisation() == judge.optimisation())
        };
        let needed = self.judges.iter().filter(|judge| !is_spare(judge));
        needed
            .map(|judge| settings::varied(judge, choices, subject.size()))
            .collect()
    }
}

impl Plan {
    /// The first way in which `other` is another plan, in words.
    pub(super) fn difference(&self, other: &Self) -> Option<String> {
        let theirs = other.aspects();
        let mut aspects = self.aspects().into_iter();
        let (name, ours) = aspects.find(|(name, ours)| theirs.get(name) != Some(ours))?;
        let theirs = theirs.get(&name).map_or("none", String::as_str);
        Some(format!("its {name} is {theirs}, not {ours}"))
    }

    fn aspects(&self) -> BTreeMap<String, String> {
        let list = |words: &[String]| format!("[{}]", words.join(", "));
        let timeout = self.timeout.map(|seconds| format!("{seconds} s"));
        let options = [
            ("seed", self.seed.to_string()),
            ("list of languages", list(&self.languages)),
            ("list of judges", list(&self.judges)),
            ("size", self.size.to_string()),
            ("list of excluded features", list(&self.without)),
            (
                "timeout",
                timeout.unwrap_or_else(|| "the default".to_owned()),
            ),
        ];
        let versions = self.versions.iter();
        let versions =
            versions.map(|(name, version)| (format!("version of {name}"), version.clone()));
        options
            .into_iter()
            .map(|(name, value)| (name.to_owned(), value))
            .chain(versions)
            .collect()
    }
}
