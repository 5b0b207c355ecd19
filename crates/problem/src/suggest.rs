//! Help for a misspelt word.

/// Only this many characters of a word are compared, which bounds the cost of the edit distance.
const LONGEST_WORD: usize = 64;

/// The known word that `word` most likely stands for, if any is close.
pub(crate) fn nearest<'a>(word: &str, known: &[&'a str]) -> Option<&'a str> {
    let word: String = word.chars().take(LONGEST_WORD).flat_map(char::to_lowercase).collect();
    let distance = |candidate: &str| {
        let candidate = candidate.to_lowercase();
        let edits = strsim::osa_distance(&word, &candidate);
        let shorter = word.len().min(candidate.len());
        let is_typo = edits <= word.len().max(candidate.len()) / 3 || (edits == 1 && shorter > 1);
        let is_abbreviation = shorter >= 3 && (candidate.contains(&word) || word.contains(&candidate));
        // People seldom mistype the start of a word.
        let shared_start = word.chars().zip(candidate.chars()).take_while(|(a, b)| a == b).count();
        (is_typo || is_abbreviation).then_some((edits, std::cmp::Reverse(shared_start)))
    };
    known.iter().filter_map(|&candidate| Some((distance(candidate)?, candidate))).min().map(|(_, best)| best)
}

/// Asks whether the nearest known word was meant, or else lists them all after `introduction`.
pub(crate) fn help(word: &str, introduction: &str, known: &[&str]) -> String {
    match nearest(word, known) {
        Some(best) => format!("did you mean `{best}`?"),
        None => format!("{introduction} {}", list(known, "and")),
    }
}

/// "`a`, `b` and `c`", cut short if there are very many.
pub(crate) fn list(words: &[&str], conjunction: &str) -> String {
    const SHOWN: usize = 40;
    let mut quoted: Vec<String> = words.iter().take(SHOWN).map(|word| format!("`{word}`")).collect();
    if words.len() > SHOWN {
        quoted.push(format!("{} more", words.len() - SHOWN));
    }
    match quoted.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} {conjunction} {last}", rest.join(", ")),
        _ => quoted.concat(),
    }
}
