//! From a program's number in a campaign to the program, and the judges that hear it.

use tribunal_conformance::{Judge, JudgeError};
use tribunal_frontend::Language;

use super::{Campaign, ProgramId};
use crate::programs::clif::sweep::{self, ITEMS, Item};
use crate::programs::subject::Subject;
use crate::{Choices, Feature, Features, seed_bytes, settings};

/// The rest go on looking for other faults in a construct that has one.
const AVOIDING_PERCENT: u32 = 90;

/// What takes a C compiler as long as many other programs, and is aimed at the built-in backends.
const NOT_FOR_C: [Feature; 2] = [Feature::Extremes, Feature::Trees];

impl Campaign {
    /// The program at `index`, which most likely does without each of `avoided`.
    pub(crate) fn program(&self, index: u64, avoided: Features) -> ProgramId {
        let mut stream =
            fastrand::Rng::with_seed(fastrand::Rng::with_seed(self.seed).u64(..) ^ index);
        // The IR and CLIF reach furthest into a backend, so each gets as many as the rest together.
        let mut languages = self.ordered_languages();
        let is_low_level = |it: &Language| matches!(it, Language::Ir | Language::Clif);
        let (low_level, sources): (Vec<_>, Vec<_>) =
            languages.iter().copied().partition(is_low_level);
        languages.extend(low_level.repeat(sources.len().saturating_sub(1)));
        // Only the IR's generator has shapes that are made for C compilers.
        let is_for_c = self.judges.iter().any(Judge::takes_c)
            && self.judges.iter().all(|it| it.backend().is_none());
        if is_for_c && low_level.contains(&Language::Ir) {
            languages.extend([Language::Ir].repeat(languages.len()));
        }
        // JSON numbers are exact up to 53 bits in most readers.
        let seed = stream.u64(..) >> 11;
        let language = languages[(stream.u64(..) % languages.len() as u64) as usize];
        let seed = if self.sweep.is_some() { 0 } else { seed };
        let is_avoided = |it: &Feature| stream.u32(..100) < AVOIDING_PERCENT && it.is_in(language);
        let avoided = match is_low_level(&language) {
            true => Features::from_iter(NOT_FOR_C.into_iter().filter(|_| is_for_c)),
            false => avoided,
        };
        ProgramId {
            avoided: avoided.iter().filter(is_avoided).collect(),
            index,
            language,
            seed,
        }
    }

    /// What a program is, if the campaign is a sweep.
    pub(super) fn item(&self, program: ProgramId) -> Option<Item> {
        let (_, chosen) = self.sweep.as_ref()?;
        Some(ITEMS[chosen[program.index as usize]])
    }

    /// What `program` stands for: one subject, or in a sweep several.
    pub(crate) fn subjects(
        &self,
        program: ProgramId,
    ) -> Result<Vec<(Subject, Vec<Judge>)>, JudgeError> {
        let Some(item) = self.item(program) else {
            let (bytes, settings) = (
                seed_bytes(program.seed, self.generator.size),
                seed_bytes(!program.seed, 0),
            );
            let turn = (program.index / settings::TURN).wrapping_add(self.seed);
            return Ok(vec![self.generate(
                (program.language, program.avoided, turn),
                &mut Choices::new(&bytes),
                &mut Choices::new(&settings),
            )?]);
        };
        let mut subjects = Vec::new();
        let architectures = self.architectures();
        for (index, &architecture) in architectures.iter().enumerate() {
            let is_for =
                |judge: &Judge| match judge.cranelift().filter(|_| item.depends_on_target()) {
                    Some(cranelift) => cranelift.architecture() == architecture,
                    None => index == 0,
                };
            let chosen: Vec<_> = self.needed_judges(true).filter(|it| is_for(it)).collect();
            if chosen.is_empty() && index > 0 {
                continue;
            }
            let (files, mut judges) = (item.files(architecture), Vec::new());
            for judge in chosen {
                judges.extend(sweep::configurations(judge, &files[0], self.limits())?);
            }
            subjects.extend(
                files
                    .into_iter()
                    .map(|it| (Subject::Clif(it.into()), judges.clone())),
            );
        }
        Ok(subjects)
    }

    /// A program for one of the campaign's targets, and the judges with settings drawn for it.
    pub(super) fn generate(
        &self,
        (language, avoided, turn): (Language, Features, u64),
        choices: &mut Choices,
        settings: &mut Choices,
    ) -> Result<(Subject, Vec<Judge>), JudgeError> {
        let mut options = self.generator;
        options.without |= avoided;
        options.architecture = settings.pick(&self.architectures());
        let subject = Subject::generate(language, choices, &options);
        // CLIF names calling conventions that only some targets have.
        let is_clif = matches!(subject, Subject::Clif(_));
        let takes_it = |judge: &&Judge| {
            !is_clif
                || judge
                    .cranelift()
                    .is_none_or(|it| it.architecture() == options.architecture)
        };
        let judges = self.needed_judges(is_clif).filter(takes_it).collect();
        let judges = settings::varied(judges, settings, (subject.size(), turn), &self.limits())?;
        Ok((subject, judges))
    }

    fn architectures(&self) -> Vec<&'static str> {
        let cranelifts = self.judges.iter().filter_map(Judge::cranelift);
        let mut architectures: Vec<_> = cranelifts.map(|it| it.architecture()).collect();
        architectures.sort_unstable();
        architectures.dedup();
        architectures.extend(
            architectures
                .is_empty()
                .then_some(self.generator.architecture),
        );
        architectures
    }

    fn needed_judges(&self, is_clif: bool) -> impl Iterator<Item = &Judge> + Clone {
        let judges = self.judges.iter().enumerate();
        judges.filter_map(move |(index, judge)| {
            // If a backend is right on the optimised IR, the interpreter has nothing to add about it.
            let mut backends = self.judges.iter().filter(|other| other.backend().is_some());
            let is_spare = judge.is_interpreter()
                && backends.any(|other| other.optimisation() == judge.optimisation());
            // One that takes CLIF as it is written is the same at every level.
            let is_repeated = is_clif
                && judge.takes_clif()
                && self.judges[..index]
                    .iter()
                    .any(|it| it.name() == judge.name());
            (!is_spare && !is_repeated).then_some(judge)
        })
    }
}
