//! Collects the elements of a figure, and writes its document.

use std::fmt::{self, Write};

use super::colour::INK;
use super::path::{Marker, Path};
use super::rect::Rect;
use super::text::{FONT_SIZE, spans};
use crate::escape;

/// How far the baseline lies below the middle of the text, as a share of the font size.
const BASELINE_DROP: f64 = 0.35;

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

/// Which part of a text lies at its position.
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

    /// The document of this size. `description` is what a screen reader says.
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
            let baseline = y + BASELINE_DROP * FONT_SIZE;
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
