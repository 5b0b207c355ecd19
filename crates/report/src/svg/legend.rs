//! Legends. They stand outside the axes, where they cannot cover data.

use super::canvas::{Anchor, Canvas, Stroke};
use super::colour::SOFT;
use super::path::{Marker, Path};
use super::rect::Rect;
use super::text::{fitted, text_width};

/// The height of a row of entries, in pixels.
const ROW: f64 = 19.0;
/// The width of the sample of an entry's style.
const SAMPLE: f64 = 26.0;
/// The space between the entries of a row.
const GAP: f64 = 16.0;
/// Further entries are summed up in a last one.
const MOST_ENTRIES: usize = 24;
/// The height of an entry in a column.
const COLUMN_ROW: f64 = ROW + 2.0;

/// How something is drawn, and its name.
#[derive(Clone, Default)]
pub(crate) struct Entry {
    pub name: String,
    pub line: Option<Stroke>,
    pub marker: Option<MarkerStyle>,
    pub area: Option<Fill>,
    pub hatched: bool,
}

/// A marker with its colours.
#[derive(Clone, Copy)]
pub(crate) struct MarkerStyle {
    pub marker: Marker,
    pub fill: &'static str,
    pub edge: &'static str,
}

/// How an area is filled.
#[derive(Clone, Copy)]
pub(crate) struct Fill {
    pub colour: &'static str,
    pub opacity: f64,
}

/// Entries side by side.
struct Row {
    width: f64,
    /// Each entry, after its distance from the row's left end.
    entries: Vec<(f64, Entry)>,
}

/// Draws the named entries in rows from `top`, each centred on `centre` if `width` allows. Returns the height taken.
pub(crate) fn draw(canvas: &mut Canvas, entries: Vec<Entry>, top: f64, centre: f64, width: f64) -> f64 {
    let mut rows: Vec<Row> = Vec::new();
    for entry in shown(entries, width) {
        let needed = entry.width();
        match rows.last_mut() {
            Some(Row { width: used, entries: row }) if *used + GAP + needed <= width - 8.0 => {
                row.push((*used + GAP, entry));
                *used += GAP + needed;
            }
            _ => rows.push(Row { width: needed, entries: vec![(0.0, entry)] }),
        }
    }
    let widest = rows.iter().map(|row| row.width).fold(0.0, f64::max);
    let left = (centre - widest / 2.0).min(width - 4.0 - widest).max(4.0);
    for (index, row) in rows.iter().enumerate() {
        for (offset, entry) in &row.entries {
            entry.draw(canvas, [left + offset, top + (index as f64 + 0.5) * ROW]);
        }
    }
    rows.len() as f64 * ROW
}

/// Draws the named entries below each other, at most `width` wide. Returns the size taken.
pub(crate) fn draw_column(canvas: &mut Canvas, entries: Vec<Entry>, [left, top]: [f64; 2], width: f64) -> [f64; 2] {
    let entries = shown(entries, width);
    for (index, entry) in entries.iter().enumerate() {
        entry.draw(canvas, [left, top + (index as f64 + 0.5) * COLUMN_ROW]);
    }
    [entries.iter().map(Entry::width).fold(0.0, f64::max) + 10.0, entries.len() as f64 * COLUMN_ROW]
}

/// The entries that have a name, cut down to the number and the width that fit.
fn shown(mut entries: Vec<Entry>, width: f64) -> Vec<Entry> {
    entries.retain(|entry| !entry.name.is_empty());
    if entries.len() > MOST_ENTRIES {
        let name = format!("and {} more", entries.len() + 1 - MOST_ENTRIES);
        entries.splice(MOST_ENTRIES - 1.., [Entry { name, ..Entry::default() }]);
    }
    entries.iter_mut().for_each(|entry| entry.name = fitted(&entry.name, width - SAMPLE - 14.0));
    entries
}

impl Entry {
    fn width(&self) -> f64 {
        SAMPLE + 6.0 + text_width(&self.name)
    }

    fn draw(&self, canvas: &mut Canvas, [x, y]: [f64; 2]) {
        let mut outline = Path::line([[x, y], [x + SAMPLE, y]]);
        if let Some(Fill { colour, opacity }) = self.area {
            outline = Rect { left: x + 6.0, top: y - 6.0, width: SAMPLE - 7.0, height: 12.0 }.path();
            canvas.fill(&outline, colour, opacity);
        }
        if self.hatched {
            for left in [x + 3.0, x + 9.0, x + 15.0] {
                canvas.stroke(&Path::line([[left, y + 5.0], [left + 10.0, y - 5.0]]), Stroke::solid(SOFT, 1.3));
            }
        }
        if let Some(stroke) = self.line {
            canvas.stroke(&outline, stroke);
        }
        if let Some(MarkerStyle { marker, fill, edge }) = self.marker {
            canvas.markers(marker, &[[x + SAMPLE / 2.0, y]], 3.8, fill, edge);
        }
        canvas.text([x + SAMPLE + 6.0, y], Anchor::Start, &self.name);
    }
}
