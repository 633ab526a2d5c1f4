//! What a campaign sets out to do.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::OnceLock;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use tribunal_conformance::compilers::Intake;
use tribunal_conformance::{Judge, Limits, Shard};
use tribunal_frontend::Language;

use super::{CampaignError, Corpus};
use crate::programs::kinds::{Kind, SweepItem};
use crate::programs::trees::Rules;
use crate::{Features, GeneratorOptions, Register};

/// Goes up whenever a seed comes to stand for another program, or a failure for another id.
const GENERATOR_VERSION: u32 = 6;

const GENERATORS: &str = "generators";

/// Far more steps than any generated program takes.
const FUEL: u64 = 200_000_000;

/// A generated program runs for about a millisecond, so there is no need to wait long for a hang.
const PATIENCE: Duration = Duration::from_millis(5);
const COMPILE_PATIENCE: Duration = Duration::from_millis(200);
const TIMEOUT: Duration = Duration::from_secs(2);

/// A fuzzing campaign: an endless, numbered series of programs, and the judges that hear them.
#[derive(Clone, Debug)]
pub struct Campaign {
    /// Decides the programs, and the settings that are drawn for each.
    pub seed: u64,
    /// The generators. That of each IR gets as many programs as the five languages together.
    pub languages: Vec<Language>,
    /// The judges, each at its level. The settings that one leaves open vary.
    pub judges: Vec<Judge>,
    /// The size of the programs, and what they do without.
    pub generator: GeneratorOptions,
    /// The time for each run and each compilation, if not the usual.
    pub timeout: Option<Duration>,
    /// The share of the programs to run.
    pub shard: Shard,
    /// Stop after this many programs, counted over all shards.
    pub count: Option<u64>,
    /// Stop after this long, counted over all the runs that resume it. What is under way then gets a
    /// tenth more, and at most three seconds, but a failure that may be a known one gets 30.
    pub time: Option<Duration>,
    /// What a command line needs beyond `--backend` in order to find the same backends.
    pub repeat_options: Vec<String>,
    /// The faults that are counted as known: at first, the built-in register.
    pub known: Register,
    /// Another version of the compiler under test. A failure that it has too is counted as known.
    pub baseline: Option<Judge>,
    /// What is mutated, in place of generating programs. It decides the languages.
    pub corpus: Option<Arc<Corpus>>,
    /// Whether failures are reduced, as they are at first. If not, they are grouped by symptom alone.
    pub reduces: bool,
    pub(super) sweep: Option<Sweep>,
    pub(super) lacking: OnceLock<Features>,
    /// Those of the Cranelift under test.
    pub(super) rules: &'static Rules,
    /// The operations that every program has.
    pub(super) focus: &'static [&'static dyn SweepItem],
}

#[derive(Clone, Debug)]
pub(super) struct Sweep {
    /// The operations that it is limited to.
    filters: Vec<String>,
    pub(super) items: Vec<&'static dyn SweepItem>,
}

/// All that decides a campaign's programs and verdicts. Two campaigns with one plan are the same.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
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
    /// If it is a sweep, the operations that it is limited to.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sweep: Option<Vec<String>>,
    /// The operations that every program has, each with its type.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub focus: Vec<String>,
    /// Whether the programs are only compiled.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_compile_only: bool,
    /// Whether the programs rest on no ruling.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_spec_only: bool,
}

/// One program of a campaign.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ProgramId {
    /// Its place in the whole campaign.
    pub index: u64,
    /// Its language.
    pub language: Language,
    /// The seed that [`generate`](crate::generate) makes it from.
    pub seed: u64,
    /// What it does without, beyond the campaign's options, in order to get past findings.
    pub avoided: Features,
}

impl Campaign {
    /// A campaign without end, of seed 0, in every language that one of `judges` takes.
    pub fn new(judges: Vec<Judge>) -> Self {
        let is_taken = |&language: &Language| {
            Kind::of(language)
                .is_some_and(|it| it.own_share.is_none() || takes_untouched(&judges, language))
                && is_taken_by(&judges, language)
        };
        let rules = judges.iter().find_map(|it| it.compiler().rules());
        Self {
            seed: 0,
            rules: rules.map_or(Rules::built_in(), Rules::of_folder),
            languages: Language::ALL.iter().copied().filter(is_taken).collect(),
            judges,
            generator: GeneratorOptions::default(),
            timeout: None,
            shard: Shard::WHOLE,
            count: None,
            time: None,
            repeat_options: Vec::new(),
            known: Register::built_in(),
            baseline: None,
            corpus: None,
            focus: &[],
            reduces: true,
            sweep: None,
            lacking: OnceLock::new(),
        }
    }

    /// A sweep, whose programs are not drawn: there is one for each operation of a foreign IR at each type.
    /// That is `language`, or else the one that a judge takes untouched, or else the first that has a sweep.
    /// With any `filters`, each a name such as `iadd` or `iadd.i8x16`, there are only those.
    pub fn sweep(
        language: Option<Language>,
        judges: Vec<Judge>,
        filters: &[String],
    ) -> Result<Self, CampaignError> {
        let (language, items) = operations(language, &judges, filters)?;
        Ok(Self {
            languages: vec![language],
            count: Some(items.len() as u64),
            sweep: Some(Sweep {
                filters: filters.to_vec(),
                items,
            }),
            ..Self::new(judges)
        })
    }

    /// Has every program use some of the operations with these `names`, in many contexts. The programs
    /// are then all in one foreign IR. It and the names are as for a [sweep](Self::sweep).
    pub fn focus_on(
        &mut self,
        language: Option<Language>,
        names: &[String],
    ) -> Result<(), CampaignError> {
        let (language, items) = operations(language, &self.judges, names)?;
        if let Some(item) = items.iter().find(|it| !it.can_be_focus()) {
            return Err(CampaignError::NoOperation(format!(
                "`{0}` does not compute on values, so it cannot be a focus; `sweep --filter {0}` tries its forms",
                item.operation()
            )));
        }
        (self.languages, self.focus) = (vec![language], items.leak());
        Ok(())
    }

    /// Whether one of its compilers takes `language`.
    pub fn takes(&self, language: Language) -> bool {
        is_taken_by(&self.judges, language)
    }

    /// Whether it is a [sweep](Self::sweep).
    pub fn is_sweep(&self) -> bool {
        self.sweep.is_some()
    }

    /// Whether what it finds may change the programs that follow. With a count it may not, so that
    /// any number of threads or shards gives the same.
    pub(super) fn learns(&self) -> bool {
        self.count.is_none()
    }

    /// The languages in one order, however they were given.
    pub(super) fn ordered_languages(&self) -> Vec<Language> {
        let all = Language::ALL.iter().copied();
        all.filter(|language| self.languages.contains(language))
            .collect()
    }

    pub(super) fn plan(&self) -> Plan {
        let mut versions = BTreeMap::from([
            ("tribunal".to_owned(), env!("CARGO_PKG_VERSION").to_owned()),
            (GENERATORS.to_owned(), GENERATOR_VERSION.to_string()),
        ]);
        let backends = self.judges.iter();
        versions.extend(backends.map(|judge| {
            (
                format!("backend {}", judge.name()),
                judge.compiler().version(),
            )
        }));
        let baseline = self.baseline.iter();
        versions.extend(
            baseline.map(|it| (format!("baseline {}", it.name()), it.compiler().version())),
        );
        versions.extend(
            self.corpus
                .iter()
                .map(|it| ("the corpus".to_owned(), it.version())),
        );
        Plan {
            focus: self
                .focus
                .iter()
                .map(|&it| names_of(it)[0].clone())
                .collect(),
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
            sweep: self.sweep.as_ref().map(|it| it.filters.clone()),
            is_compile_only: self.judges.iter().any(|it| !it.runs()),
            is_spec_only: self.generator.is_spec_only,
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
        let items = self.sweep.as_ref().map(|it| it.items.len() as u64);
        let mut ends = self.count.into_iter().chain(items);
        ends.all(|end| index < end).then_some(index)
    }
}

/// Its name with its type, and without.
fn names_of(item: &dyn SweepItem) -> [String; 2] {
    let operation = item.operation();
    let typed = item.column().map(|ty| format!("{operation}.{ty}"));
    [typed.unwrap_or(operation.clone()), operation]
}

/// A foreign IR, as [`Campaign::sweep`] chooses it, and those of its operations that `filters` name.
fn operations(
    language: Option<Language>,
    judges: &[Judge],
    filters: &[String],
) -> Result<(Language, Vec<&'static dyn SweepItem>), CampaignError> {
    let items_of = |language| Kind::of(language).map_or(Vec::new(), |it| (it.sweep)());
    let own = Language::ALL
        .iter()
        .copied()
        .find(|&it| takes_untouched(judges, it) && !items_of(it).is_empty());
    let first = || {
        Language::ALL
            .iter()
            .copied()
            .find(|&it| !items_of(it).is_empty())
    };
    let language = language
        .or(own)
        .or_else(first)
        .expect("some kind has a sweep");
    let mut items = items_of(language);
    if items.is_empty() {
        return Err(CampaignError::NoOperation(format!(
            "there is no list of the operations of {language}, only of clif and llvm"
        )));
    }
    let names = Vec::from_iter(items.iter().map(|&it| names_of(it)));
    let all = || names.iter().flatten().map(String::as_str);
    if let Some(filter) = filters
        .iter()
        .find(|&filter| all().all(|name| name != filter))
    {
        let advice =
            tribunal_ir::suggest(filter, all()).map(|it| format!("; did you mean `{it}`?"));
        return Err(CampaignError::NoOperation(format!(
            "{language} has no operation `{filter}`{}",
            advice.unwrap_or_default()
        )));
    }
    items
        .retain(|&item| filters.is_empty() || names_of(item).iter().any(|it| filters.contains(it)));
    Ok((language, items))
}

fn is_taken_by(judges: &[Judge], language: Language) -> bool {
    let mut compilers = judges.iter().filter(|it| !it.is_interpreter()).peekable();
    compilers.peek().is_none() || compilers.any(|it| it.supports(language))
}

fn takes_untouched(judges: &[Judge], language: Language) -> bool {
    judges
        .iter()
        .any(|it| it.intake(language) == Some(Intake::Untouched))
}

impl Plan {
    /// Makes this plan that of `newer`, if it differs only by having older generators, and gives
    /// their version. Those had no CLIF, so its list of languages may lack that.
    pub(super) fn upgrade_to(&mut self, newer: &Self) -> Option<String> {
        let version = self.versions.get(GENERATORS)?.clone();
        let mut upgraded = self.clone();
        upgraded.versions.extend(
            newer
                .versions
                .get_key_value(GENERATORS)
                .map(|(k, v)| (k.clone(), v.clone())),
        );
        // Their compilers' versions lacked the hash of the contents, which comes last.
        for (name, version) in &mut upgraded.versions {
            let longer = newer.versions.get(name);
            if let Some(longer) =
                longer.filter(|it| it.starts_with(&format!("{version}; contents ")))
            {
                version.clone_from(longer);
            }
        }
        let without_clif = newer
            .languages
            .iter()
            .filter(|&it| it != Language::Clif.name());
        if version == "1" && without_clif.eq(&self.languages) {
            upgraded.languages = newer.languages.clone();
        }
        let is_older = version.parse().is_ok_and(|it: u32| it < GENERATOR_VERSION);
        (is_older && upgraded == *newer).then(|| *self = upgraded)?;
        Some(version)
    }

    /// The first way in which `other` is another plan, in words.
    pub(super) fn difference(&self, other: &Self) -> Option<String> {
        let theirs = other.aspects();
        let mut aspects = self.aspects().into_iter();
        let unlike = aspects.find(|(name, ours)| theirs.get(name) != Some(ours));
        let lacking = || theirs.keys().find(|it| !self.aspects().contains_key(*it));
        let (name, ours) = unlike.or_else(|| Some((lacking()?.clone(), "none".to_owned())))?;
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
            (
                "kind",
                self.sweep.as_ref().map_or("fuzzing".to_owned(), |it| {
                    format!("a sweep of {}", list(it))
                }),
            ),
            (
                "aim",
                if self.is_compile_only {
                    "to compile"
                } else {
                    "to run"
                }
                .to_owned(),
            ),
            ("choice of `--spec-only`", self.is_spec_only.to_string()),
            ("focus", list(&self.focus)),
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
