//! Numbers with a decimal point or a decimal comma, and with or without thousands separators.
//!
//! `1,234` and `1.234` can each be read in two ways. The file's other numbers decide, and where they do not, the
//! cell is refused.

/// The characters that can be a decimal mark or separate thousands.
const MARKS: [char; 2] = ['.', ','];
/// The characters that only ever separate thousands.
const SPACERS: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];

/// Why a cell was refused.
pub(super) struct Refusal {
    pub(super) fault: &'static str,
    pub(super) help: &'static str,
}

/// How a file's doubtful numbers are read.
#[derive(Clone, Copy)]
pub(super) struct Notation {
    /// For a doubtful number with each of the [`MARKS`], the index of the decimal mark, if that is known.
    decimal_mark: [Option<usize>; 2],
}

impl Notation {
    pub(super) fn infer<'a>(cells: impl Iterator<Item = &'a String>, delimiter: u8) -> Self {
        let mut is_decimal = [false; 2];
        let mut is_grouping = [false; 2];
        for cell in cells {
            if let [Some(_), None] | [None, Some(_)] = readings(cell) {
                let decimal = usize::from(readings(cell)[1].is_some());
                is_decimal[decimal] = true;
                is_grouping[1 - decimal] |= cell.contains(MARKS[1 - decimal]);
            }
        }
        let decimal_mark = match is_decimal {
            [true, true] => [None, None],
            // A comma that was quoted among decimal points is a spreadsheet's thousands separator.
            [true, false] => [Some(0), (is_grouping[1] || delimiter == b',').then_some(0)],
            [false, true] => [is_grouping[0].then_some(1), Some(1)],
            [false, false] if delimiter == b';' => [None, Some(1)],
            [false, false] => [Some(0), None],
        };
        Self { decimal_mark }
    }

    pub(super) fn read(self, cell: &str) -> Result<f64, Refusal> {
        let value = match readings(cell) {
            [None, None] => {
                let help = "write a plain number like 0.5 or 1e-3, or remove the row";
                return Err(Refusal { fault: "is not a number", help });
            }
            [Some(point), Some(comma)] if point != comma => {
                let decimal_mark = self.decimal_mark[usize::from(cell.contains(','))].ok_or(Refusal {
                    fault: "is ambiguous: its mark could be a decimal one or separate thousands",
                    help: "use one decimal mark throughout the file and no thousands separator, or add a final 0",
                })?;
                [point, comma][decimal_mark]
            }
            [Some(value), _] | [_, Some(value)] => value,
        };
        let overflow = Refusal { fault: "is not finite", help: "correct or remove the row" };
        if value.is_finite() { Ok(value + 0.0) } else { Err(overflow) }
    }
}

pub(super) fn is_number(cell: &str) -> bool {
    readings(cell) != [None, None]
}

/// The cell's value with a decimal point, and with a decimal comma.
fn readings(cell: &str) -> [Option<f64>; 2] {
    // Typeset minus signs, and Fortran's exponent.
    let cell = cell.replace(['−', '–'], "-").replace(['E', 'D', 'd'], "e");
    [reading(&cell, '.', ','), reading(&cell, ',', '.')]
}

fn reading(cell: &str, decimal: char, grouping: char) -> Option<f64> {
    let unsigned = cell.strip_prefix(['+', '-']).unwrap_or(cell);
    let (whole, rest) = unsigned.split_at(unsigned.find([decimal, 'e']).unwrap_or(unsigned.len()));
    let groups: Vec<&str> = whole.split(|c| c == grouping || SPACERS.contains(&c)).collect();
    let is_well_grouped = match groups.as_slice() {
        [first, others @ ..] if !others.is_empty() => {
            (1..=3).contains(&first.len())
                && !first.starts_with('0')
                && others.iter().all(|group| group.len() == 3)
                && !rest.contains('e')
        }
        _ => true,
    };
    let digits = groups.concat();
    if !is_well_grouped || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let sign = &cell[..cell.len() - unsigned.len()];
    format!("{sign}{digits}{}", rest.replacen(decimal, ".", 1)).parse().ok()
}
