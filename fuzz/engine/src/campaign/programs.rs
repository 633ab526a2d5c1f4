//! From a program's number in a campaign to the program, and the judges that hear it.

use tribunal_conformance::compilers::{Cost, Intake};
use tribunal_conformance::{Judge, JudgeError};
use tribunal_frontend::Language;

use super::draw::draw;
use super::{Campaign, ProgramId};
use crate::programs::kinds::{Kind, SweepItem};
use crate::programs::subject::Subject;
use crate::{Choices, Feature, Features, seed_bytes};

/// The rest go on looking for other faults in a construct that has one.
const AVOIDING_PERCENT: u32 = 90;

/// A compiler's own IR has types and operations that no other language reaches, and most of its faults are there.
const OWN_IR_SHARE: usize = 4;

/// What takes a compiler that shares its calls as long as many other programs, and is aimed at the built-in backends.
const TOO_SLOW: [Feature; 2] = [Feature::Extremes, Feature::Trees];

impl Campaign {
    /// The program at `index`, which most likely does without each of `avoided`.
    pub(crate) fn program(&self, index: u64, avoided: Features) -> ProgramId {
        let mut stream =
            fastrand::Rng::with_seed(fastrand::Rng::with_seed(self.seed).u64(..) ^ index);
        // The IRs reach furthest into a backend, so each gets as many as the rest together.
        let mut languages = self.ordered_languages();
        let is_low_level = |it: &Language| Kind::of(*it).is_some_and(|it| it.is_low_level);
        let (low_level, sources): (Vec<_>, Vec<_>) =
            languages.iter().copied().partition(is_low_level);
        languages.extend(low_level.repeat(sources.len().saturating_sub(1)));
        // Only the IR's generator has shapes that are made for their optimisers.
        let is_for_optimisers = self.programs_in_a_call().is_some()
            && self
                .judges
                .iter()
                .all(|it| it.compiler().backend().is_none());
        if is_for_optimisers && low_level.contains(&Language::Ir) {
            languages.extend([Language::Ir].repeat(languages.len()));
        }
        let others = languages.len();
        for language in self.ordered_languages() {
            languages.extend([language].repeat(self.extra_share(language) * others));
        }
        // JSON numbers are exact up to 53 bits in most readers.
        let seed = stream.u64(..) >> 11;
        let language = languages[(stream.u64(..) % languages.len() as u64) as usize];
        let language = self
            .corpus
            .as_ref()
            .map_or(language, |it| it.file(seed).language);
        let seed = if self.sweep.is_some() { 0 } else { seed };
        let is_avoided = |it: &Feature| stream.u32(..100) < AVOIDING_PERCENT && it.is_in(language);
        let avoided = match is_low_level(&language) {
            true => Features::from_iter(TOO_SLOW.into_iter().filter(|_| is_for_optimisers)),
            false => avoided,
        };
        let has_exact_floats = self
            .judges
            .iter()
            .all(|it| it.compiler().has_exact_floats());
        let inexact = Some(Feature::Floats).filter(|it| !has_exact_floats && it.is_in(language));
        ProgramId {
            avoided: avoided
                .iter()
                .filter(is_avoided)
                .chain(inexact)
                .collect::<Features>()
                | self.lacking(language),
            index,
            language,
            seed,
        }
    }

    /// How many more programs `language` gets, for each that all the languages get.
    fn extra_share(&self, language: Language) -> usize {
        let is_untouched = |it: &Judge| it.intake(language) == Some(Intake::Untouched);
        let is_own = self.judges.iter().any(is_untouched)
            && (self.judges.iter()).all(|it| it.is_interpreter() || is_untouched(it));
        let share = Kind::of(language).and_then(|it| it.own_share);
        share.unwrap_or(if is_own { OWN_IR_SHARE } else { 0 })
    }

    /// The extensions of `language` that one of the judges does not have. They are asked once.
    pub(super) fn lacking(&self, language: Language) -> Features {
        let probes = Kind::of(language).map_or(&[][..], |it| it.probes);
        let lacks = |judge: &Judge, text: &str| {
            let name = format!("probe.{}", language.extension());
            let outcome = judge.compiler().run_file(&name, text, &self.limits());
            // What it takes and then gets wrong is for the campaign to find.
            judge.supports(language) && outcome.is_ok_and(|it| it.ending.is_rejection())
        };
        let missing = probes
            .iter()
            .filter(|(_, text)| self.judges.iter().any(|it| lacks(it, text)))
            .map(|(name, _)| {
                name.parse::<Feature>()
                    .expect("each construct is a feature")
            });
        match probes {
            [] => Features::default(),
            _ => *self.lacking.get_or_init(|| missing.collect()),
        }
    }

    /// How many programs in a row get the same flags and share a call, if a judge can do that.
    pub(super) fn programs_in_a_call(&self) -> Option<u64> {
        self.judges
            .iter()
            .find_map(|it| match it.compiler().cost() {
                Cost::SharedProcess(programs) => Some(programs),
                Cost::Slight | Cost::Process => None,
            })
    }

    /// What a program is, if the campaign is a sweep.
    pub(super) fn item(&self, program: ProgramId) -> Option<&'static dyn SweepItem> {
        Some(self.sweep.as_ref()?.items[program.index as usize])
    }

    /// What `program` stands for: one subject, or in a sweep several.
    pub(crate) fn subjects(
        &self,
        program: ProgramId,
    ) -> Result<Vec<(Subject, Vec<Judge>)>, JudgeError> {
        let Some(item) = self.item(program) else {
            let bytes = seed_bytes(program.seed, self.generator.size);
            return Ok(vec![self.generate(program, &mut Choices::new(&bytes))]);
        };
        let mut subjects = Vec::new();
        for (index, architecture) in self.architectures(program.language).into_iter().enumerate() {
            let is_for = |judge: &&Judge| match foreign_target(judge, program.language)
                .filter(|_| item.depends_on_target())
            {
                Some(target) => target == architecture,
                None => index == 0,
            };
            let chosen = Vec::from_iter(self.needed_judges(program.language).filter(is_for));
            if chosen.is_empty() && index > 0 {
                continue;
            }
            let (files, mut judges) = (item.subjects(architecture), Vec::new());
            for judge in chosen {
                let check = judge
                    .compiler()
                    .settings()
                    .self_check
                    .map(|it| it.option.to_owned());
                let sweep = judge.compiler().sweep(&files[0].exhibit(), self.limits())?;
                judges.extend(
                    sweep
                        .into_iter()
                        .map(|it| judge.with_defaults(it.into_iter().chain(check.clone()))),
                );
            }
            subjects.extend(files.into_iter().map(|it| (it, judges.clone())));
        }
        Ok(subjects)
    }

    /// A program for one of the campaign's targets, and the judges with settings drawn for it.
    pub(super) fn generate(
        &self,
        program: ProgramId,
        choices: &mut Choices,
    ) -> (Subject, Vec<Judge>) {
        let bytes = seed_bytes(!program.seed, 0);
        let (mut settings, mut options) = (Choices::new(&bytes), self.generator);
        options.without |= program.avoided;
        options.architecture = settings.pick(&self.architectures(program.language));
        (choices.rules, choices.focus) = (self.rules, self.focus);
        let subject = match &self.corpus {
            Some(corpus) => corpus.mutant(program.seed, choices, &options),
            None => Subject::generate(program.language, choices, &options),
        };
        // A foreign IR names calling conventions that only some targets have, and a costly compiler takes its targets in turn.
        let takes_it = |judge: &&Judge| {
            !subject.is_foreign() && !judge.is_costly()
                || foreign_target(judge, program.language)
                    .is_none_or(|it| it == options.architecture)
        };
        let judges = self
            .needed_judges(program.language)
            .filter(takes_it)
            .collect();
        let turn = (program.index / self.programs_in_a_call().unwrap_or(1)).wrapping_add(self.seed);
        let judges = draw(
            judges,
            &mut settings,
            subject.language(),
            subject.size(),
            turn,
        );
        (subject, judges)
    }

    fn architectures(&self, language: Language) -> Vec<&'static str> {
        let mut architectures = Vec::from_iter(
            self.judges
                .iter()
                .filter_map(|it| foreign_target(it, language)),
        );
        architectures.sort_unstable();
        architectures.dedup();
        match architectures.is_empty() {
            true => vec![self.generator.architecture],
            false => architectures,
        }
    }

    fn needed_judges(&self, language: Language) -> impl Iterator<Item = &Judge> {
        let judges = self.judges.iter().enumerate();
        judges.filter_map(move |(index, judge)| {
            // If a backend is right on the optimised IR, the interpreter has nothing to add about it.
            let mut backends = self
                .judges
                .iter()
                .filter(|it| it.compiler().backend().is_some());
            let is_spare = judge.is_interpreter()
                && backends.any(|it| it.optimisation() == judge.optimisation());
            // One that takes the program untouched is the same at every level.
            let is_repeated = judge.intake(language) == Some(Intake::Untouched)
                && self.judges[..index]
                    .iter()
                    .any(|it| it.name() == judge.name());
            (!is_spare && !is_repeated).then_some(judge)
        })
    }
}

/// The target of a judge that generates code from an IR of its own, if programs in `language` are made for that.
fn foreign_target(judge: &Judge, language: Language) -> Option<&'static str> {
    let is_own = |language: Language| {
        judge.intake(language) == Some(Intake::Untouched) && language.has_lowering()
    };
    let is_foreign = Kind::of(language).is_some_and(|it| it.own_share.is_some());
    let has_own_ir = if is_foreign {
        is_own(language)
    } else {
        Language::ALL.iter().copied().any(is_own)
    };
    (has_own_ir && (judge.compiler().machine().is_some() || judge.is_costly()))
        .then(|| judge.compiler().identity().target)
}
