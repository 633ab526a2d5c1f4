//! The driver of every reduction: tries a program's own edits until none keeps the failure.
//!
//! As in C-Reduce (Regehr et al., 2012), passes run in turn to a fixed point, and a pass carries on
//! from the place of its last success. Edits are tested several at a time, but the first in order
//! always wins, so the result is that of a single thread.
//!
//! Where one call of a compiler can take many candidates, they are *screened* together, and the
//! simplest that fails there wins. Every few steps the program is tested alone. If it passes, the
//! search goes back to the last that failed, and from then on tests each winner alone.

use std::collections::HashSet;
use std::fmt::Display;
use std::hash::{DefaultHasher, Hash, Hasher};

use rayon::prelude::*;
pub(crate) use tribunal_conformance::halving_runs;

/// The first screening after a success has a fifth of a call's capacity, and at least this many
/// candidates. Each fruitless one has twice as many.
const FIRST_BATCH: usize = 6;

/// With more candidates than this, a call takes so long that little is saved.
const LARGEST_BATCH: usize = 48;

/// The most steps that are taken on the word of screenings alone.
const MOST_PRESUMED: usize = 8;

/// The most candidates that are tested alone before screening is tried again.
const MOST_BACKOFF: usize = 96;

/// A structured program that can offer simpler versions of itself.
///
/// Two programs that display alike are taken to be the same, and only one of them is tested.
pub(crate) trait Reducible: Display + Sized + Send + Sync {
    /// A family of edits.
    type Pass: Copy + 'static;
    /// A description of one change, cheap to make.
    type Edit: Sync;
    /// An order with no infinite descending chain, such as a tuple of unsigned numbers.
    type Measure: Ord + Sync;

    /// The passes, coarsest first.
    const PASSES: &'static [Self::Pass];

    /// How complex the program is. Only a candidate of a smaller measure is tested, which is why
    /// a reduction ends whatever the edits do.
    fn measure(&self) -> Self::Measure;

    /// The edits of one pass, the most promising first. After a success the list is made afresh
    /// and resumed at the same index, so the edits before that index should keep their places.
    fn edits(&self, pass: Self::Pass) -> Vec<Self::Edit>;

    /// The program after `edit`, unless that would be invalid or rely on something unspecified.
    fn apply(&self, edit: &Self::Edit) -> Option<Self>;
}

/// A reduction that an error has cut short.
pub(crate) struct Stopped<P, E> {
    /// The simplest program that was seen to fail.
    pub(crate) best: P,
    pub(crate) error: E,
}

/// Says which candidates keep the failure.
pub(crate) trait Oracle<P>: Sync {
    /// What ends the search at once, such as an interrupt.
    type Error: Send;

    fn fails(&self, candidate: &P) -> Result<bool, Self::Error>;

    /// Whether `candidate` would do in the place of `program`, if it failed.
    fn admits(&self, _program: &P, _candidate: &P) -> bool {
        true
    }

    /// How many candidates of about the size of `program` are worth screening together.
    fn capacity(&self, _program: &P) -> usize {
        1
    }

    /// Whether each of the `candidates` for `program` seems to fail, where one call can tell.
    fn screen(&self, _program: &P, candidates: &[&P]) -> Result<Vec<Option<bool>>, Self::Error> {
        Ok(vec![None; candidates.len()])
    }
}

/// Simplifies `program`, which fails, for as long as some edit of it does.
///
/// The tests run on the current rayon pool.
pub(crate) fn try_reduce<P: Reducible, O: Oracle<P>>(
    program: P,
    oracle: &O,
) -> Result<P, Stopped<P, O::Error>> {
    let mut search = Search {
        oracle,
        tested: HashSet::new(),
        trusts_screening: true,
        unscreened: 0,
        backoff: FIRST_BATCH,
    };
    let mut confirmed = Candidate::new(Cursor::default(), program);
    match search.run(&mut confirmed) {
        Ok(()) => Ok(confirmed.program),
        Err(error) => Err(Stopped {
            best: confirmed.program,
            error,
        }),
    }
}

#[cfg(test)]
impl<P, E: Send, Test: Fn(&P) -> Result<bool, E> + Sync> Oracle<P> for Test {
    type Error = E;

    fn fails(&self, candidate: &P) -> Result<bool, E> {
        self(candidate)
    }
}

/// [`try_reduce`] with a test that always answers.
#[cfg(test)]
pub(crate) fn reduce<P: Reducible>(program: P, still_fails: impl Fn(&P) -> bool + Sync) -> P {
    let answer = |it: &P| Ok::<_, std::convert::Infallible>(still_fails(it));
    let Ok(reduced) = try_reduce(program, &answer);
    reduced
}

/// The place of an edit among those of all passes.
#[derive(Clone, Copy, Default)]
struct Cursor {
    pass: usize,
    edit: usize,
}

struct Candidate<P> {
    program: P,
    fingerprint: u64,
    /// Where the search goes on if it wins.
    cursor: Cursor,
    /// Whether only a screening has shown it to fail.
    is_presumed: bool,
}

impl<P: Reducible> Candidate<P> {
    fn new(cursor: Cursor, program: P) -> Self {
        Self {
            fingerprint: fingerprint(&program),
            program,
            cursor,
            is_presumed: false,
        }
    }

    /// What each edit makes of it, from its cursor to the end of that pass, and then through every pass.
    fn simpler(&self) -> impl Iterator<Item = Self> {
        let (program, start) = (&self.program, self.cursor);
        let of_pass = move |turn: usize| {
            let (pass, measure) = ((start.pass + turn) % P::PASSES.len(), program.measure());
            let edits = program.edits(P::PASSES[pass]).into_iter().enumerate();
            (edits.skip(if turn == 0 { start.edit } else { 0 }))
                .filter_map(move |(edit, it)| Some((Cursor { pass, edit }, program.apply(&it)?)))
                .filter(move |(_, candidate)| candidate.measure() < measure)
                .map(|(cursor, candidate)| Self::new(cursor, candidate))
        };
        (0..=P::PASSES.len()).flat_map(of_pass)
    }
}

struct Search<'a, O> {
    oracle: &'a O,
    /// Fingerprints of the candidates that have been seen not to fail.
    tested: HashSet<u64>,
    trusts_screening: bool,
    /// How many candidates are yet to be tested alone, because a screening has told nothing.
    unscreened: usize,
    /// How many the next such screening costs.
    backoff: usize,
}

impl<O> Search<'_, O> {
    /// Leaves in `confirmed` the simplest program that has been seen to fail alone.
    fn run<P: Reducible>(&mut self, confirmed: &mut Candidate<P>) -> Result<(), O::Error>
    where
        O: Oracle<P>,
    {
        let (mut presumed, mut steps) = (None::<Candidate<P>>, 0);
        loop {
            let next = self.step(presumed.as_ref().unwrap_or(confirmed))?;
            let is_last = next.is_none();
            match next {
                Some(next) if next.is_presumed => (presumed, steps) = (Some(next), steps + 1),
                Some(next) => (*confirmed, presumed, steps) = (next, None, 0),
                None => {}
            }
            if let Some(latest) = presumed.take_if(|_| is_last || steps == MOST_PRESUMED) {
                steps = 0;
                if !self.oracle.fails(&latest.program)? {
                    self.trusts_screening = false;
                    continue;
                }
                *confirmed = latest;
            }
            if is_last {
                return Ok(());
            }
        }
    }

    /// The next simpler program that fails.
    fn step<P: Reducible>(&mut self, best: &Candidate<P>) -> Result<Option<Candidate<P>>, O::Error>
    where
        O: Oracle<P>,
    {
        let (mut candidates, capacity) = (best.simpler(), self.oracle.capacity(&best.program));
        let mut width = FIRST_BATCH.max(capacity / 5);
        loop {
            let count = match (capacity, self.unscreened) {
                (..=1, _) => rayon::current_num_threads(),
                (_, 0) => width.min(capacity).min(LARGEST_BATCH),
                (_, unscreened) => rayon::current_num_threads().min(unscreened),
            };
            let mut seen = HashSet::new();
            let is_new = |it: &Candidate<P>| {
                !self.tested.contains(&it.fingerprint)
                    && seen.insert(it.fingerprint)
                    && self.oracle.admits(&best.program, &it.program)
            };
            let batch = Vec::from_iter(candidates.by_ref().filter(is_new).take(count));
            let winner = match batch.len() {
                0 => return Ok(None),
                2.. if capacity > 1 && self.unscreened == 0 => {
                    width = width.saturating_mul(2);
                    self.screen(&best.program, batch)?
                }
                _ => self.first_failing(batch)?,
            };
            if winner.is_some() {
                return Ok(winner);
            }
        }
    }

    fn screen<P: Reducible>(
        &mut self,
        program: &P,
        batch: Vec<Candidate<P>>,
    ) -> Result<Option<Candidate<P>>, O::Error>
    where
        O: Oracle<P>,
    {
        let programs = Vec::from_iter(batch.iter().map(|it| &it.program));
        let answers = self.oracle.screen(program, &programs)?;
        (self.unscreened, self.backoff) = match answers.iter().all(Option::is_none) {
            true => (
                self.backoff + batch.len(),
                MOST_BACKOFF.min(2 * self.backoff),
            ),
            false => (0, FIRST_BATCH),
        };
        let (mut failing, mut open) = (Vec::new(), Vec::new());
        for (candidate, answer) in batch.into_iter().zip(answers) {
            match answer {
                Some(true) if self.trusts_screening => failing.push(candidate),
                Some(false) => _ = self.tested.insert(candidate.fingerprint),
                _ => open.push(candidate),
            }
        }
        // The edits that have lost to a bolder one are likely to apply to that too.
        let Some(cursor) = failing.first().map(|it| it.cursor) else {
            return self.first_failing(open);
        };
        let simplest = failing.into_iter().min_by_key(|it| it.program.measure());
        Ok(simplest.map(|it| Candidate {
            cursor,
            is_presumed: true,
            ..it
        }))
    }

    fn first_failing<P: Reducible>(
        &mut self,
        batch: Vec<Candidate<P>>,
    ) -> Result<Option<Candidate<P>>, O::Error>
    where
        O: Oracle<P>,
    {
        let answers = batch.par_iter().map(|it| self.oracle.fails(&it.program));
        let decisive = (answers.enumerate()).find_first(|(_, it)| !matches!(it, Ok(false)));
        let winner = decisive.map(|(place, it)| it.map(|_| place)).transpose()?;
        for (place, candidate) in batch.into_iter().enumerate() {
            self.unscreened = self.unscreened.saturating_sub(1);
            if winner == Some(place) {
                return Ok(Some(candidate));
            }
            self.tested.insert(candidate.fingerprint);
        }
        Ok(None)
    }
}

fn fingerprint(program: &impl Display) -> u64 {
    let mut hasher = DefaultHasher::new();
    program.to_string().hash(&mut hasher);
    hasher.finish()
}

#[cfg(test)]
mod tests {
    use std::fmt;
    use std::sync::atomic::{AtomicUsize, Ordering};

    use std::ops::Range;

    use super::*;

    /// Offers to replace runs of its letters, also in ways that make it longer.
    struct Word(String);

    impl Display for Word {
        fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
            formatter.write_str(&self.0)
        }
    }

    impl Reducible for Word {
        type Pass = &'static str;
        type Edit = (Range<usize>, &'static str);
        type Measure = (usize, String);
        const PASSES: &'static [&'static str] = &["", "longer", "a"];

        fn measure(&self) -> Self::Measure {
            (self.0.len(), self.0.clone())
        }

        fn edits(&self, replacement: &'static str) -> Vec<Self::Edit> {
            halving_runs(self.0.len(), 1)
                .map(|run| (run, replacement))
                .collect()
        }

        fn apply(&self, (run, replacement): &Self::Edit) -> Option<Self> {
            let mut word = self.0.clone();
            word.replace_range(run.clone(), replacement);
            Some(Word(word))
        }
    }

    fn reduce_on(threads: usize, still_fails: fn(&Word) -> bool) -> (String, usize) {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        let word = Word("one judge may err where three together seldom do".repeat(8));
        let tests = AtomicUsize::new(0);
        let counted = |word: &Word| {
            tests.fetch_add(1, Ordering::Relaxed);
            still_fails(word)
        };
        (pool.install(|| reduce(word, counted)).0, tests.into_inner())
    }

    #[test]
    fn reaches_the_simplest_failing_program_in_few_tests() {
        let (word, tests) = reduce_on(1, |word| word.0.contains('j') && word.0.ends_with("do"));
        assert_eq!(word, "jdo");
        assert!(tests < 100, "{tests} tests");
    }

    /// Takes "judge" and a last "do" to fail alone, and what `seems_to_fail` in a batch. Most edits of
    /// a short word then lose the failure, as they do of a short program, and there screening saves calls.
    struct Screener {
        seems_to_fail: fn(&str) -> Option<bool>,
        calls: AtomicUsize,
    }

    impl Oracle<Word> for Screener {
        type Error = ();

        fn fails(&self, Word(word): &Word) -> Result<bool, ()> {
            self.calls.fetch_add(1, Ordering::Relaxed);
            Ok(word.contains("judge") && word.ends_with("do"))
        }

        fn capacity(&self, _: &Word) -> usize {
            16
        }

        fn screen(&self, _: &Word, words: &[&Word]) -> Result<Vec<Option<bool>>, ()> {
            self.calls.fetch_add(1, Ordering::Relaxed);
            Ok(words.iter().map(|it| (self.seems_to_fail)(&it.0)).collect())
        }
    }

    #[test]
    fn screening_saves_calls_and_cannot_lose_the_failure() {
        let reduce = |seems_to_fail| {
            let word = Word("one judge may err where three together seldom do".repeat(8));
            let calls = AtomicUsize::new(0);
            let oracle = Screener {
                seems_to_fail,
                calls,
            };
            let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build();
            let reduced = pool.unwrap().install(|| try_reduce(word, &oracle));
            (reduced.ok().unwrap().0, oracle.calls.into_inner())
        };
        let (exact, few) = reduce(|it| Some(it.contains("judge") && it.ends_with("do")));
        let (blind, many) = reduce(|_| None);
        let (misled, _) = reduce(|it| Some(it.contains('j')));
        assert_eq!([exact, blind, misled], ["judgedo"; 3]);
        assert!(2 * few < many, "{few} calls against {many}");
    }

    #[test]
    fn a_candidate_that_is_not_admitted_never_wins() {
        struct KeepsSpaces;
        impl Oracle<Word> for KeepsSpaces {
            type Error = ();

            fn fails(&self, Word(word): &Word) -> Result<bool, ()> {
                Ok(word.contains('j'))
            }

            fn admits(&self, Word(old): &Word, Word(new): &Word) -> bool {
                old.matches(' ').count() == new.matches(' ').count()
            }
        }
        let reduced = try_reduce(Word("one judge errs".to_owned()), &KeepsSpaces);
        assert_eq!(reduced.ok().unwrap().0, " j ");
    }

    #[test]
    fn ends_when_everything_fails() {
        assert_eq!(reduce_on(2, |_| true).0, "");
    }

    #[test]
    fn an_error_ends_the_search_at_once_and_the_best_is_kept() {
        let tests = AtomicUsize::new(0);
        let interrupted = |_: &Word| match tests.fetch_add(1, Ordering::Relaxed) {
            test @ 0..10 => Ok(test == 1),
            _ => Err("interrupted"),
        };
        let word = Word("one judge may err".repeat(8));
        let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build();
        let reduced = pool.unwrap().install(|| try_reduce(word, &interrupted));
        let Stopped { best, error } = reduced.err().unwrap();
        assert_eq!((error, tests.into_inner()), ("interrupted", 11));
        assert_eq!(best.0, "one judge may err".repeat(4));
    }

    #[test]
    fn the_thread_count_changes_nothing() {
        let erratic =
            |word: &Word| word.0.len() > 5 && word.0.bytes().fold(0, |a, b| a ^ b) % 3 == 0;
        for threads in [2, 3, 8] {
            assert_eq!(reduce_on(threads, erratic).0, reduce_on(1, erratic).0);
        }
    }

    #[test]
    fn runs_halve_and_cover_everything() {
        let runs: Vec<_> = halving_runs(5, 2).collect();
        assert_eq!(runs, [0..5, 2..5, 0..2, 3..5, 1..3, 0..1]);
        assert_eq!(halving_runs(0, 1).count(), 0);
    }
}
