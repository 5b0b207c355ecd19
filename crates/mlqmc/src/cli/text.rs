//! Text for the terminal.

use mlqmc::Error;
use report::round::{grouped, significant};
use serde::Serialize;

/// Keeps control characters in the user's names from acting on the terminal. Lines and tabs stay.
pub fn printable(text: &str) -> String {
    let escape = |character: char| format!("\\u{:04x}", u32::from(character));
    let mut shown = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '\n' | '\t' => shown.push(character),
            // This is also how JSON spells them, so valid JSON stays what it was.
            _ if character.is_control() => shown += &escape(character),
            _ => shown.push(character),
        }
    }
    shown
}

pub fn json(value: &impl Serialize) -> Result<String, Error> {
    Ok(serde_json::to_string_pretty(value).map_err(Error::failed)? + "\n")
}

/// `1 file`, `1,024 files`.
pub fn count(number: u64, noun: &str) -> String {
    format!("{} {noun}{}", grouped(number), if number == 1 { "" } else { "s" })
}

/// `512 B`, `1.5 MB`.
pub fn size(bytes: u64) -> String {
    const UNITS: [&str; 5] = ["B", "kB", "MB", "GB", "TB"];
    let power = (bytes.max(1).ilog10() as usize / 3).min(UNITS.len() - 1);
    format!("{} {}", significant(bytes as f64 / 1e3f64.powi(power as i32), 3), UNITS[power])
}

/// Rows with their cells aligned to the right.
pub fn columns(rows: &[Vec<String>]) -> String {
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let line = |row: &Vec<String>| {
        let cells = row.iter().enumerate().map(|(column, cell)| format!("{cell:>0$}", width(column)));
        cells.collect::<Vec<_>>().join("  ") + "\n"
    };
    rows.iter().map(line).collect()
}

/// A command that a POSIX shell reads back as these words.
pub fn command(words: &[String]) -> String {
    let is_plain = |word: &str| !word.is_empty() && word.chars().all(|c| c.is_alphanumeric() || "-_./=+,:".contains(c));
    let quote =
        |word: &String| if is_plain(word) { word.clone() } else { format!("'{}'", word.replace('\'', r"'\''")) };
    words.iter().map(quote).collect::<Vec<_>>().join(" ")
}
