//! Finds the header, and with it the delimiter and the columns.

use std::ops::Range;

use super::sheet::Sheet;
use super::{number, records};
use crate::error::Error;
use crate::model::geometry::AXES;
use crate::suggest;

/// The delimiters that are tried. A space stands for any run of white space.
const DELIMITERS: [u8; 5] = [b',', b';', b'\t', b'|', b' '];
/// How far down the header may lie, blank lines aside.
const MAX_TITLE_LINES: usize = 200;
/// Past this many warnings, no more unused columns are listed.
const MAX_WARNINGS: usize = 200;
/// The score of a line that names `x`, `y` and a value.
const FULL_SCORE: usize = 3;
/// The possible names of the value column.
const SCALES: [(&str, Scale); 3] = [("a", Scale::Linear), ("log_a", Scale::Log), ("log10_a", Scale::Log10)];

/// How the value column relates to `a`.
#[derive(Clone, Copy)]
pub(super) enum Scale {
    Linear,
    Log,
    Log10,
}

pub(super) struct Column {
    pub(super) name: &'static str,
    pub(super) index: usize,
}

pub(super) struct Header {
    pub(super) span: Range<usize>,
    pub(super) delimiter: u8,
    pub(super) titles: Vec<String>,
    /// The coordinates, then the value, then the noise if it is given.
    pub(super) columns: Vec<Column>,
    pub(super) dimension: usize,
    pub(super) scale: Scale,
}

/// A line, split in one of the possible ways.
struct Candidate {
    span: Range<usize>,
    delimiter: u8,
    titles: Vec<String>,
    names: Vec<Option<&'static str>>,
}

impl Candidate {
    fn new(text: &str, span: Range<usize>, delimiter: u8) -> Self {
        // NumPy writes its header as a comment.
        let titles = records::split_line(text[span.clone()].trim_start_matches(['#', ' ']), delimiter);
        let names = titles.iter().map(|title| known_name(title)).collect();
        Self { span, delimiter, titles, names }
    }

    /// How many of `x`, `y` and a value the line names.
    fn score(&self) -> usize {
        let has = |name| self.names.contains(&Some(name));
        usize::from(has("x")) + usize::from(has("y")) + usize::from(SCALES.iter().any(|&(name, _)| has(name)))
    }
}

impl Header {
    pub(super) fn find(sheet: &mut Sheet<'_>, dimension: usize) -> Result<Self, Error> {
        let text = sheet.text;
        let mut best: Option<Candidate> = None;
        let mut data_row = None;
        for span in records::lines(text, 0).filter(|span| !text[span.clone()].trim().is_empty()).take(MAX_TITLE_LINES) {
            for candidate in DELIMITERS.map(|delimiter| Candidate::new(text, span.clone(), delimiter)) {
                if candidate.titles.len() > 2 && candidate.titles.iter().all(|cell| number::is_number(cell)) {
                    data_row.get_or_insert(span.clone());
                }
                // A title can name the columns in prose, so of two full headers the later one counts.
                if candidate.score() > best.as_ref().map_or(0, Candidate::score)
                    || best
                        .as_ref()
                        .is_some_and(|best| candidate.score() == FULL_SCORE && follows(best, &candidate, text))
                {
                    best = Some(candidate);
                }
            }
        }
        let help = "start with a line like x,y,log_a; the value may also be `a` or `log10_a`";
        match (best, data_row) {
            (Some(best), Some(row)) if row.start < best.span.start => {
                Err(sheet.error(row, "this row of numbers lies above the header", help))
            }
            (Some(best), _) => Self::new(sheet, best, dimension),
            (None, _) => Err(sheet.error(0..text.len(), "the file has no header that names its columns", help)),
        }
    }

    fn new(sheet: &mut Sheet<'_>, line: Candidate, dimension: usize) -> Result<Self, Error> {
        let Candidate { span, delimiter, titles, names } = line;
        let refuse = |message: String, help: &str| sheet.error(span.clone(), message, help);
        let column = |name: &'static str| {
            let mut found = names.iter().enumerate().filter(|(_, known)| **known == Some(name));
            match (found.next(), found.next()) {
                (_, Some(_)) => Err(refuse(format!("two columns are named `{name}`"), "rename or remove one")),
                (first, None) => Ok(first.map(|(index, _)| Column { name, index })),
            }
        };

        let mut columns = Vec::new();
        for &axis in &AXES[..dimension] {
            let help =
                format!("a {dimension}-D problem needs the columns {}", suggest::list(&AXES[..dimension], "and"));
            columns.push(column(axis)?.ok_or_else(|| refuse(format!("the header has no column `{axis}`"), &help))?);
        }
        let mut values = SCALES.into_iter().filter(|&(name, _)| names.contains(&Some(name)));
        let (value, scale) = match (values.next(), values.next()) {
            (Some(value), None) => value,
            (Some((first, _)), Some((second, _))) => {
                return Err(refuse(format!("the header has both `{first}` and `{second}`"), "rename or remove one"));
            }
            (None, _) => {
                let help = "name it `a`, `log_a` (natural logarithm) or `log10_a`";
                return Err(refuse("the header has no column for the measured value".into(), help));
            }
        };
        columns.extend(column(value)?);
        columns.extend(column("noise")?);

        warn_of_unused_columns(sheet, &titles, &names, dimension);
        Ok(Self { span, delimiter, titles, columns, dimension, scale })
    }
}

/// Warns of each column that is ignored, but looks as if it were meant to count.
fn warn_of_unused_columns(sheet: &mut Sheet<'_>, titles: &[String], names: &[Option<&str>], dimension: usize) {
    let has_noise = names.contains(&Some("noise"));
    for (title, name) in titles.iter().zip(names) {
        let remark = match name {
            Some("z") if dimension == 2 => "the domain is 2-D",
            None if !has_noise && resembles_noise(title) => "name it `noise` if it is the deviation in log a",
            _ => continue,
        };
        sheet.warnings.push(format!("{}: the column `{title}` is not used; {remark}", sheet.file));
        if sheet.warnings.len() > MAX_WARNINGS {
            break;
        }
    }
}

/// Whether `later` lies below `earlier` with no row of data between them.
fn follows(earlier: &Candidate, later: &Candidate, text: &str) -> bool {
    let is_data = |line: &str| records::resembles_data(line, earlier.delimiter);
    later.span.start > earlier.span.start && !text[earlier.span.end..later.span.start].lines().any(is_data)
}

/// The column that a title stands for, whatever its case, punctuation and unit: `X (m)`, `Log10 A`, `ln(a)`.
fn known_name(title: &str) -> Option<&'static str> {
    let title = title.to_lowercase();
    let letters = |text: &str| text.replace([' ', '\u{a0}', '_', '-', '(', ')'], "");
    let lookup = |text: &str| match letters(text).as_str() {
        "x" => Some("x"),
        "y" => Some("y"),
        "z" => Some("z"),
        "a" => Some("a"),
        "loga" | "lna" => Some("log_a"),
        "log10a" => Some("log10_a"),
        "noise" => Some("noise"),
        _ => None,
    };
    lookup(&title).or_else(|| {
        let (name, unit) = title.strip_suffix([')', ']'])?.rsplit_once(['(', '['])?;
        lookup(name).filter(|_| is_plain_unit(unit))
    })
}

/// Whether a unit leaves the meaning of the numbers as it is, unlike `a (log10)` and `noise (%)`.
pub(super) fn is_plain_unit(unit: &str) -> bool {
    !["log", "ln", "lg", "%"].iter().any(|word| unit.contains(word))
}

fn resembles_noise(title: &str) -> bool {
    let words = ["sigma", "std", "stdev", "stddev", "sd", "error", "uncertainty", "variance"];
    words.contains(&title.to_lowercase().as_str()) || suggest::nearest(title, &["noise"]).is_some()
}
