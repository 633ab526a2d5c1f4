//! Guesses what a misspelt word was meant to be.

/// The distance takes quadratic time, and nobody mistypes a name this long.
const LONGEST_WORD: usize = 100;

/// The candidate nearest to `word`, if one is near enough to be a slip. The first wins a tie.
///
/// ```
/// use tribunal_frontend::suggest;
///
/// assert_eq!(suggest("cranelfit", ["interp", "cranelift"]), Some("cranelift"));
/// assert_eq!(suggest("llvm", ["interp", "cranelift"]), None);
/// ```
pub fn suggest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let length = word.chars().count();
    if length > LONGEST_WORD {
        return None;
    }
    let tolerance = (length + 1) / 3;
    let lowercase = word.to_lowercase();
    candidates
        .into_iter()
        .filter(|&candidate| candidate != word)
        .filter(|candidate| candidate.chars().count().abs_diff(length) <= tolerance)
        .map(|candidate| {
            let distance = strsim::osa_distance(&lowercase, &candidate.to_lowercase());
            (distance, candidate)
        })
        .filter(|&(distance, _)| distance <= tolerance)
        .min_by_key(|&(distance, _)| distance)
        .map(|(_, candidate)| candidate)
}

/// A hint that names the nearest candidate.
pub(crate) fn did_you_mean<'a>(
    word: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<String> {
    suggest(word, candidates).map(|nearest| format!("did you mean `{nearest}`?"))
}
