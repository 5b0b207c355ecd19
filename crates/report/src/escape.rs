//! Keeps text text, in each format that we write.

/// Replaces what XML forbids, and line breaks, by a space.
pub(crate) fn printable(c: char) -> char {
    if c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}') { ' ' } else { c }
}

/// Escapes text for XML content and attribute values.
pub(crate) fn xml(text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    for c in text.chars().map(printable) {
        match c {
            '&' => out.push_str("&amp;"),
            '<' => out.push_str("&lt;"),
            '>' => out.push_str("&gt;"),
            '"' => out.push_str("&quot;"),
            _ => out.push(c),
        }
    }
    out
}

/// Escapes text for CSV. Spreadsheets run a cell that starts with `=`, `+`, `-` or `@`, unless an apostrophe precedes
/// it.
pub(crate) fn spreadsheet(text: &str) -> String {
    let text: String = text.chars().map(printable).collect();
    let formula = text.trim_start().starts_with(['=', '+', '-', '@']) && text.trim().parse::<f64>().is_err();
    if formula { format!("'{text}") } else { text }
}

/// Escapes text for LaTeX's text mode. Greek letters, scripts and common symbols become macros, which pdfLaTeX needs.
pub(crate) fn latex(text: &str) -> String {
    let mut out = String::new();
    let mut chars = text.chars().map(printable).peekable();
    while let Some(c) = chars.next() {
        if let Some((mark, first)) = script(c) {
            let mut run = String::from(first);
            while let Some((_, next)) = chars.peek().and_then(|&c| script(c)).filter(|next| next.0 == mark) {
                run.push(next);
                chars.next();
            }
            out.push_str(&format!("${mark}{{{run}}}$"));
        } else if let Some(name) = SYMBOLS.split(' ').find_map(|entry| entry.strip_prefix(c)) {
            out.push_str(&format!("$\\{name}$"));
        } else {
            match c {
                '&' | '%' | '$' | '#' | '_' | '{' | '}' => out.extend(['\\', c]),
                // After `\\`, a bracket or a star would be read as that command's argument.
                '[' | ']' | '*' => out.extend(['{', c, '}']),
                '\\' => out.push_str("\\textbackslash{}"),
                '~' => out.push_str("\\textasciitilde{}"),
                '^' => out.push_str("\\textasciicircum{}"),
                '"' => out.push_str("\\texttt{\"}"),
                '<' | '>' | '|' => out.extend(['$', c, '$']),
                '−' => out.push_str("$-$"),
                '\u{a0}' => out.push('~'),
                '\u{303}' => out.push_str("\\llap{\\~{}}"),
                '\u{30c}' => out.push_str("\\llap{\\v{}}"),
                _ => out.push(c),
            }
        }
    }
    out
}

/// Each entry is a character followed by the name of its macro.
const SYMBOLS: &str = "αalpha βbeta γgamma δdelta εvarepsilon ζzeta ηeta θtheta ϑvartheta κkappa λlambda μmu νnu ξxi \
    πpi ρrho σsigma τtau φvarphi χchi ψpsi ωomega ΓGamma ΔDelta ΘTheta ΛLambda ΣSigma ΦPhi ΨPsi ΩOmega ±pm ×times \
    ·cdot ≈approx ≤le ≥ge ≠ne √surd ∞infty →to ∝propto ℓell ∫int ∑sum";

/// The mark (`^` or `_`) and the plain form of a raised or lowered character.
fn script(c: char) -> Option<(char, char)> {
    [('^', "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻ᵏⁿ", "0123456789+-kn"), ('_', "₀₁₂₃₄₅₆₇₈₉₊₋ₖₙⱼᵢ", "0123456789+-knji")]
        .into_iter()
        .find_map(|(mark, from, to)| from.chars().zip(to.chars()).find(|pair| pair.0 == c).map(|pair| (mark, pair.1)))
}
