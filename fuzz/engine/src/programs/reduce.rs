//! The driver of every reduction: tries a program's own edits until none keeps the failure.
//!
//! As in C-Reduce (Regehr et al., 2012), passes run in turn to a fixed point, and a pass carries on
//! from the place of its last success. Edits are tested several at a time, but the first in order
//! always wins, so the result is that of a single thread.

use std::collections::HashSet;
use std::fmt::Display;
use std::hash::{DefaultHasher, Hash, Hasher};

use rayon::prelude::*;
pub(crate) use tribunal_conformance::halving_runs;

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

/// Simplifies `program`, which fails, for as long as some edit of it `still_fails`.
///
/// The tests run on the current rayon pool. An error, such as an interrupt, ends the search at once.
pub(crate) fn try_reduce<P: Reducible, E: Send>(
    program: P,
    still_fails: impl Fn(&P) -> Result<bool, E> + Sync,
) -> Result<P, Stopped<P, E>> {
    let mut search = Search {
        program,
        still_fails,
        tested: HashSet::new(),
    };
    let mut fruitless_passes = 0;
    for &pass in P::PASSES.iter().cycle() {
        match search.run(pass) {
            Ok(true) => fruitless_passes = 0,
            Ok(false) => fruitless_passes += 1,
            Err(error) => {
                let best = search.program;
                return Err(Stopped { best, error });
            }
        }
        if fruitless_passes == P::PASSES.len() {
            break;
        }
    }
    Ok(search.program)
}

/// [`try_reduce`] with a test that always answers.
#[cfg(test)]
pub(crate) fn reduce<P: Reducible>(program: P, still_fails: impl Fn(&P) -> bool + Sync) -> P {
    let answer = |it: &P| Ok::<_, std::convert::Infallible>(still_fails(it));
    let Ok(reduced) = try_reduce(program, answer);
    reduced
}

struct Search<P, Test> {
    program: P,
    still_fails: Test,
    /// Fingerprints of the candidates tested so far.
    tested: HashSet<u64>,
}

impl<P: Reducible, E: Send, Test: Fn(&P) -> Result<bool, E> + Sync> Search<P, Test> {
    /// Goes once through a pass, and says whether the program changed.
    fn run(&mut self, pass: P::Pass) -> Result<bool, E> {
        let mut position = 0;
        let mut changed = false;
        while let Some((index, program)) = self.first_success(pass, position)? {
            (position, self.program, changed) = (index, program, true);
        }
        Ok(changed)
    }

    fn first_success(&mut self, pass: P::Pass, start: usize) -> Result<Option<(usize, P)>, E> {
        let edits = self.program.edits(pass);
        let measure = self.program.measure();
        let mut candidates = (edits.iter().enumerate().skip(start))
            .filter_map(|(index, edit)| Some((index, self.program.apply(edit)?)))
            .filter(|(_, candidate)| candidate.measure() < measure)
            .map(|(index, candidate)| (index, fingerprint(&candidate), candidate));
        loop {
            let batch: Vec<_> = (candidates.by_ref())
                .filter(|(_, fingerprint, _)| !self.tested.contains(fingerprint))
                .take(rayon::current_num_threads())
                .collect();
            if batch.is_empty() {
                return Ok(None);
            }
            let answers = batch.par_iter().map(|(.., next)| (self.still_fails)(next));
            let decisive = (answers.enumerate()).find_first(|(_, it)| !matches!(it, Ok(false)));
            let winner = decisive.map(|(place, it)| it.map(|_| place)).transpose()?;
            for (place, (index, fingerprint, candidate)) in batch.into_iter().enumerate() {
                self.tested.insert(fingerprint);
                if winner == Some(place) {
                    return Ok(Some((index, candidate)));
                }
            }
        }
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
        let reduced = pool.unwrap().install(|| try_reduce(word, interrupted));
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
