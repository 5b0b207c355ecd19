//! The width and the markup of text.

use crate::escape;

/// The height of all text, in pixels.
pub(crate) const FONT_SIZE: f64 = 13.0;

/// Sets runs of superscripts as small raised text: few fonts have all of these characters, or in one style.
pub(super) fn spans(text: &str) -> String {
    let plain =
        |c: char| "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻".chars().zip("0123456789+−".chars()).find(|pair| pair.0 == c).map(|pair| pair.1);
    let mut out = String::from("<tspan>");
    let mut raised = false;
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
