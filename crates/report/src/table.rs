//! Tables, as CSV, LaTeX and HTML.

use maud::{Markup, html};

use crate::escape;
use crate::round::{Rounded, grouped, significant, typeset, with_error};

/// One entry of a [`Table`]. CSV keeps every digit of a number; LaTeX and HTML round it.
#[derive(Clone, Debug, PartialEq)]
pub enum Cell {
    /// Nothing.
    Empty,
    /// Plain text.
    Text(String),
    /// A count.
    Count(u64),
    /// A number, and how many significant digits to show.
    Number(f64, usize),
    /// A value and its error. In CSV the errors get a column of their own.
    Measured(f64, f64),
}

impl Cell {
    /// A value that is shown rounded to its error.
    pub fn with_error(value: f64, error: f64) -> Self {
        Self::Measured(value, error)
    }

    fn is_numeric(&self) -> bool {
        !matches!(self, Self::Empty | Self::Text(_))
    }

    fn shown(&self) -> String {
        match *self {
            Self::Empty => String::new(),
            Self::Text(ref text) => text.clone(),
            Self::Count(count) => grouped(count),
            Self::Number(value, _) if value.is_nan() => "–".to_owned(),
            Self::Number(value, digits) => typeset(&significant(value, digits)),
            Self::Measured(value, error) => typeset(&with_error(value, error)),
        }
    }

    fn latex(&self) -> String {
        match *self {
            Self::Measured(value, error) if value.is_finite() && error.is_finite() => {
                match Rounded::new(value, error) {
                    Rounded { value, error, exponent: 0 } => format!("${value} \\pm {error}$"),
                    Rounded { value, error, exponent } => format!("$({value} \\pm {error}) \\times 10^{{{exponent}}}$"),
                }
            }
            Self::Number(value, digits) if value.is_finite() => {
                let text = significant(value, digits);
                match text.split_once('e') {
                    Some((mantissa, exponent)) => format!("${mantissa} \\times 10^{{{exponent}}}$"),
                    None => format!("${text}$"),
                }
            }
            _ => escape::latex(&self.shown()),
        }
    }

    /// The entry and its error.
    fn csv(&self) -> [String; 2] {
        let exact = |value: f64| if value.is_nan() { String::new() } else { format!("{value:?}") };
        match *self {
            Self::Empty => Default::default(),
            Self::Text(ref text) => [escape::spreadsheet(text), String::new()],
            Self::Count(count) => [count.to_string(), String::new()],
            Self::Number(value, _) => [exact(value), String::new()],
            Self::Measured(value, error) => [exact(value), exact(error)],
        }
    }
}

macro_rules! cell_from {
    ($($source:ty: $value:ident => $cell:expr;)*) => {
        $(impl From<$source> for Cell {
            fn from($value: $source) -> Self {
                $cell
            }
        })*
    };
}

cell_from! {
    &str: text => Cell::Text(text.to_owned());
    String: text => Cell::Text(text);
    f64: value => Cell::Number(value, 3);
    u64: count => Cell::Count(count);
    usize: count => Cell::Count(count as u64);
    bool: yes => Cell::from(if yes { "yes" } else { "no" });
}

impl<T: Into<Cell>> From<Option<T>> for Cell {
    fn from(entry: Option<T>) -> Self {
        entry.map_or(Self::Empty, Into::into)
    }
}

/// Rows of cells under a header.
#[derive(Clone, Debug, Default)]
pub struct Table {
    header: Vec<String>,
    rows: Vec<Vec<Cell>>,
}

impl Table {
    /// A table with these columns and no rows.
    pub fn new(header: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { header: header.into_iter().map(Into::into).collect(), rows: Vec::new() }
    }

    /// Adds a row. A short one is filled with empty cells, and a long one adds unnamed columns.
    pub fn push(&mut self, cells: impl IntoIterator<Item = Cell>) {
        let row: Vec<Cell> = cells.into_iter().collect();
        self.header.resize(self.header.len().max(row.len()), String::new());
        self.rows.push(row);
    }

    /// [`Self::push`], for chains of calls.
    pub fn row(mut self, cells: impl IntoIterator<Item = Cell>) -> Self {
        self.push(cells);
        self
    }

    /// Comma-separated values, in which no text can act as a spreadsheet's formula.
    pub fn csv(&self) -> String {
        let widths: Vec<usize> = self
            .columns_with(|cell| matches!(cell, Cell::Measured(..)))
            .into_iter()
            .map(|e| 1 + usize::from(e))
            .collect();
        let header =
            self.header.iter().map(|name| [name.clone(), format!("{name} error")].map(|n| escape::spreadsheet(&n)));
        let lines = self.rows.iter().map(|row| self.padded(row).map(Cell::csv).collect::<Vec<_>>());
        let mut writer = csv::Writer::from_writer(Vec::new());
        for line in std::iter::once(header.collect()).chain(lines) {
            let fields = line.iter().zip(&widths).flat_map(|(pair, &width)| &pair[..width]);
            writer.write_record(fields).expect("rows of equal length can be written to memory");
        }
        String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into_owned()
    }

    /// A `tabular` environment that needs no package.
    pub fn latex(&self) -> String {
        let columns: String = self.columns_with(Cell::is_numeric).iter().map(|&n| if n { 'r' } else { 'l' }).collect();
        let line = |cells: Vec<String>| cells.join(" & ") + " \\\\\n";
        let header = line(self.header.iter().map(|name| escape::latex(name)).collect());
        let body: String = self.rows.iter().map(|row| line(self.padded(row).map(Cell::latex).collect())).collect();
        format!("\\begin{{tabular}}{{{columns}}}\n\\hline\n{header}\\hline\n{body}\\hline\n\\end{{tabular}}\n")
    }

    /// A `table` element.
    pub fn html(&self) -> String {
        self.markup().into_string()
    }

    pub(crate) fn markup(&self) -> Markup {
        let numeric = self.columns_with(Cell::is_numeric);
        html! {
            table {
                thead { tr { @for (name, &n) in self.header.iter().zip(&numeric) { th class=[n.then_some("n")] { (name) } } } }
                tbody {
                    @for row in &self.rows {
                        tr { @for (cell, &n) in self.padded(row).zip(&numeric) { td class=[n.then_some("n")] { (cell.shown()) } } }
                    }
                }
            }
        }
    }

    fn padded<'a>(&self, row: &'a [Cell]) -> impl Iterator<Item = &'a Cell> + use<'a> {
        row.iter().chain(std::iter::repeat(&Cell::Empty)).take(self.header.len())
    }

    fn columns_with(&self, test: impl Fn(&Cell) -> bool) -> Vec<bool> {
        (0..self.header.len()).map(|column| self.rows.iter().any(|row| row.get(column).is_some_and(&test))).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn table() -> Table {
        Table::new(["name", "β", "E[Q₀]"])
            .row(["=1+1, \"<b>\"".into(), (-1.0 / 3.0).into(), Cell::with_error(1.234_56e-9, 2.1e-12)])
            .row(["[\\input{x}_%".into(), 2e-7.into()])
    }

    #[test]
    fn csv_keeps_every_digit_and_starts_no_formula() {
        let expected = "name,β,E[Q₀],E[Q₀] error\n\"'=1+1, \"\"<b>\"\"\",-0.3333333333333333,1.23456e-9,2.1e-12\n\
                        [\\input{x}_%,2e-7,,\n";
        assert_eq!(table().csv(), expected);
    }

    #[test]
    fn latex_runs_no_command_from_a_name() {
        let latex = table().latex();
        assert!(latex.contains("name & $\\beta$ & E{[}Q$_{0}${]} \\\\"), "{latex}");
        assert!(latex.contains("& $-0.333$ & $(1.2346 \\pm 0.0021) \\times 10^{-9}$ \\\\"), "{latex}");
        assert!(latex.contains("{[}\\textbackslash{}input\\{x\\}\\_\\% & $2 \\times 10^{-7}$ &  \\\\"), "{latex}");
    }

    #[test]
    fn html_opens_no_tag_from_a_name() {
        assert!(table().html().contains("<td>=1+1, &quot;&lt;b&gt;&quot;</td><td class=\"n\">−0.333</td>"));
    }

    #[test]
    fn ragged_and_empty_tables_can_be_written() {
        assert_eq!(Table::new(["a"]).row([1usize.into(), 2usize.into()]).row([]).csv(), "a,\n1,2\n,\n");
        assert!(Table::default().csv().len() < 4);
    }
}
