//! The drawing primitives that all figures share. Coordinates are pixels, with y pointing down.

pub(crate) mod colour;
pub(crate) mod legend;
mod path;
pub(crate) mod raster;

use std::fmt::{self, Write};

pub(crate) use path::{Marker, Path};

use crate::escape;

pub(crate) const INK: &str = "#1c2530";
pub(crate) const SOFT: &str = "#566270";
pub(crate) const GRID: &str = "#e6eaee";
pub(crate) const FONT_SIZE: f64 = 13.0;

/// A finished figure: a file of its own, or a part of a [`Page`](crate::Page).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Svg(String);

impl Svg {
    /// The document.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for Svg {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Rect {
    pub left: f64,
    pub top: f64,
    pub width: f64,
    pub height: f64,
}

impl Rect {
    pub fn right(&self) -> f64 {
        self.left + self.width
    }

    pub fn bottom(&self) -> f64 {
        self.top + self.height
    }

    pub fn contains(&self, [x, y]: [f64; 2], margin: f64) -> bool {
        x >= self.left - margin && x <= self.right() + margin && y >= self.top - margin && y <= self.bottom() + margin
    }

    pub fn path(&self) -> Path {
        let (right, bottom) = (self.right(), self.bottom());
        Path::polygon([[self.left, self.top], [right, self.top], [right, bottom], [self.left, bottom]])
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Stroke {
    pub colour: &'static str,
    pub width: f64,
    /// The lengths of dashes and gaps; empty for a solid line.
    pub dash: &'static str,
}

impl Stroke {
    pub const fn solid(colour: &'static str, width: f64) -> Self {
        Self { colour, width, dash: "" }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Anchor {
    Start,
    Middle,
    End,
}

/// Collects elements. It gives none an id, so that any number of figures can share a page.
#[derive(Default)]
pub(crate) struct Canvas(String);

impl Canvas {
    pub fn stroke(&mut self, path: &Path, Stroke { colour, width, dash }: Stroke) {
        let dash = if dash.is_empty() { String::new() } else { format!(r#" stroke-dasharray="{dash}""#) };
        self.path(path, format_args!(r#"fill="none" stroke="{colour}" stroke-width="{width}"{dash}"#));
    }

    /// A broad, translucent stroke.
    pub fn band(&mut self, path: &Path, colour: &str, opacity: f64, width: f64) {
        self.path(
            path,
            format_args!(r#"fill="none" stroke="{colour}" stroke-width="{width}" stroke-opacity="{opacity}""#),
        );
    }

    pub fn fill(&mut self, path: &Path, colour: &str, opacity: f64) {
        self.path(path, format_args!(r#"fill="{colour}" fill-opacity="{opacity:.2}" fill-rule="evenodd""#));
    }

    pub fn markers(&mut self, marker: Marker, at: &[[f64; 2]], radius: f64, fill: &str, edge: &str) {
        let mut path = Path::default();
        at.iter().for_each(|&at| path.marker(marker, at, radius));
        self.path(&path, format_args!(r#"fill="{fill}" stroke="{edge}""#));
    }

    /// Text whose middle is at the height of `at`.
    pub fn text(&mut self, at: [f64; 2], anchor: Anchor, text: &str) {
        self.styled_text(at, anchor, text, "");
    }

    /// Text with a white edge, which stays legible over lines.
    pub fn label(&mut self, at: [f64; 2], anchor: Anchor, text: &str) {
        self.styled_text(at, anchor, text, r##" stroke="#fff" stroke-width="3" paint-order="stroke""##);
    }

    /// Centred text that reads upwards.
    pub fn upright_text(&mut self, [x, y]: [f64; 2], text: &str) {
        self.styled_text([x, y], Anchor::Middle, text, &format!(r#" transform="rotate(-90 {x:.1} {y:.1})""#));
    }

    pub fn title(&mut self, at: [f64; 2], text: &str) {
        self.styled_text(at, Anchor::Middle, text, r#" font-weight="bold""#);
    }

    pub fn image(&mut self, Rect { left, top, width, height }: Rect, url: &str, smooth: bool) {
        let style = if smooth { "" } else { r#" image-rendering="optimizeSpeed" style="image-rendering:pixelated""# };
        self.write(format_args!(
            r#"<image x="{left:.1}" y="{top:.1}" width="{width:.1}" height="{height:.1}" preserveAspectRatio="none"{style} href="{url}"/>"#
        ));
    }

    /// Hides what `draw` puts outside a rectangle.
    pub fn clipped(&mut self, Rect { left, top, width, height }: Rect, draw: impl FnOnce(&mut Self)) {
        self.write(format_args!(
            r#"<svg x="{left:.1}" y="{top:.1}" width="{width:.1}" height="{height:.1}" viewBox="{left:.1} {top:.1} {width:.1} {height:.1}">"#
        ));
        draw(self);
        self.0.push_str("</svg>");
    }

    /// `description` is what a screen reader says.
    pub fn finish(self, [width, height]: [f64; 2], description: &str) -> Svg {
        Svg(format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width:.0}\" height=\"{height:.0}\" \
             viewBox=\"0 0 {width:.0} {height:.0}\" role=\"img\" aria-label=\"{}\" \
             font-family=\"Helvetica, Arial, sans-serif\" font-size=\"{FONT_SIZE}\" fill=\"{INK}\" \
             stroke-linejoin=\"round\"><rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>{}</svg>\n",
            escape::xml(description),
            self.0
        ))
    }

    fn path(&mut self, path: &Path, attributes: fmt::Arguments<'_>) {
        if !path.data().is_empty() {
            self.write(format_args!(r#"<path d="{}" {attributes}/>"#, path.data()));
        }
    }

    fn styled_text(&mut self, [x, y]: [f64; 2], anchor: Anchor, text: &str, attributes: &str) {
        let anchor = match anchor {
            Anchor::Start => "",
            Anchor::Middle => r#" text-anchor="middle""#,
            Anchor::End => r#" text-anchor="end""#,
        };
        if !text.is_empty() && x.is_finite() && y.is_finite() {
            let baseline = y + 0.35 * FONT_SIZE;
            self.write(format_args!(
                r#"<text x="{x:.1}" y="{baseline:.1}"{anchor}{attributes}>{}</text>"#,
                spans(text)
            ));
        }
    }

    fn write(&mut self, element: fmt::Arguments<'_>) {
        // Writing to a string cannot fail.
        let _ = self.0.write_fmt(element);
    }
}

/// Sets runs of superscripts as small raised text: few fonts have all of these characters, or in one style.
fn spans(text: &str) -> String {
    let plain =
        |c: char| "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻".chars().zip("0123456789+−".chars()).find(|pair| pair.0 == c).map(|pair| pair.1);
    let (mut out, mut raised) = (String::from("<tspan>"), false);
    let escaped = escape::xml(text);
    if escaped.chars().all(|c| plain(c).is_none()) {
        return escaped;
    }
    let mut chars = escaped.chars().peekable();
    while let Some(c) = chars.next() {
        let is_point = c == '·' && raised && chars.peek().is_some_and(|&next| plain(next).is_some());
        let small = if is_point { Some('.') } else { plain(c) };
        match (raised, small.is_some()) {
            (false, true) => out.push_str(r#"</tspan><tspan dy="-5" font-size="10">"#),
            (true, false) => out.push_str(r#"</tspan><tspan dy="5">"#),
            _ => {}
        }
        raised = small.is_some();
        out.push(small.unwrap_or(c));
    }
    out + "</tspan>"
}

/// A generous guess at the width of a text, since the reader's font is unknown.
pub(crate) fn text_width(text: &str) -> f64 {
    let ems = |c: char| match c {
        '\u{300}'..='\u{36f}' => 0.0,
        'i' | 'j' | 'l' | 'I' | '.' | ',' | ':' | ';' | '|' | '\'' | ' ' | '\u{a0}' => 0.32,
        'f' | 't' | 'r' | '(' | ')' | '[' | ']' | '-' | '/' => 0.4,
        '¹' | '²' | '³' | '\u{2070}'..='\u{209f}' => 0.5,
        'm' | 'w' | 'M' | 'W' | '%' | '@' | '\u{2e80}'.. => 0.96,
        '−' | '+' | '=' | '×' | '<' | '>' | '&' | '#' | '^' | '~' => 0.84,
        'A'..='Z' => 0.75,
        _ => 0.63,
    };
    FONT_SIZE * text.chars().map(ems).sum::<f64>()
}

/// Shortens a text with an ellipsis until it fits.
pub(crate) fn fitted(text: &str, width: f64) -> String {
    if text_width(text) <= width {
        return text.to_owned();
    }
    let mut used = FONT_SIZE;
    let fits = |c: &char| {
        used += text_width(c.encode_utf8(&mut [0; 4]));
        used <= width
    };
    text.chars().take_while(fits).chain(['…']).collect()
}
