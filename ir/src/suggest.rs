//! Guesses what a misspelt word was meant to be.

/// The distance takes quadratic time, and nobody mistypes a name this long.
const LONGEST_WORD: usize = 100;

/// The candidate nearest to `word`, if one is near enough to be a slip. The first wins a tie.
///
/// ```
/// use tribunal_ir::suggest;
///
/// assert_eq!(suggest("cranelfit", ["interp", "cranelift"]), Some("cranelift"));
/// assert_eq!(suggest("llvm", ["interp", "cranelift"]), None);
/// ```
pub fn suggest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let length = word.chars().count();
    let tolerance = (length + 1) / 3;
    let is_close = |it: &&str| *it != word && it.chars().count().abs_diff(length) <= tolerance;
    let close = candidates.into_iter().filter(is_close);
    let found = nearest(word, close.filter(|_| length <= LONGEST_WORD));
    found.filter(|it| distance(word, it) <= tolerance)
}

/// The candidate nearest to `word`, however far it is. The first wins a tie.
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    candidates.into_iter().min_by_key(|it| distance(word, it))
}

fn distance(a: &str, b: &str) -> usize {
    strsim::osa_distance(&a.to_lowercase(), &b.to_lowercase())
}
