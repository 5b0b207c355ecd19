//! A fault is shown with its line, its cause and the way out.

use problem::Fault;

use crate::{EVERYTHING, SQUARE, WELLS, read, refused};

#[test]
fn each_listed_fault_is_refused_at_its_line() {
    let cases: Vec<&str> = include_str!("faults.txt").split("\n== ").skip(1).collect();
    assert!(!cases.is_empty());
    let misreported = |case: &&str| {
        let (words, text) = case.split_once('\n').unwrap();
        let text = if text.starts_with("[domain]") || text.starts_with("[model]") {
            text.into()
        } else {
            format!("{SQUARE}{text}")
        };
        let line = text.lines().position(|line| line.ends_with("# <")).map(|index| index + 1);
        match read(&text, WELLS, &[]) {
            Ok(_) => Some(format!("{case}\nis accepted")),
            Err(error) => {
                let is_named = format!("{} {}", error.message(), error.help()).contains(words);
                (!is_named || error.line() != line || error.help().is_empty())
                    .then(|| format!("{case}\ngives\n{error}"))
            }
        }
    };
    let failures: Vec<String> = cases.iter().filter_map(misreported).collect();
    assert!(failures.is_empty(), "{}", failures.join("\n\n"));
}

#[test]
fn a_fault_within_an_expression_is_underlined() {
    let expected = "error: unknown name `sinn` in an expression
  ┌─ p.toml:7:15
 7│ weight = \"π * sinn(x)\"
  │               ^^^^
help: did you mean `sin`?";
    assert_eq!(read(format!("{SQUARE}weight = \"π * sinn(x)\""), "", &[]).unwrap_err().to_string(), expected);
}

#[test]
fn a_later_stages_fault_is_shown_at_its_key_or_the_nearest_one() {
    let file = read(EVERYTHING, WELLS, &["well.north.at=[9, 9]"]).unwrap();
    let shown = |key: &str| file.explain(&Fault::new(key, "cause", "way out"));
    let line = |key| shown(key).line().map(|line| EVERYTHING.lines().nth(line - 1).unwrap());
    assert_eq!(line("quantity[3].at"), Some("at = [3, 1]"));
    assert_eq!(line("field.modes[2]"), Some("[field]"));
    assert_eq!(line("nowhere"), None);
    assert!(shown("domain.polygon[1]").to_string().contains("p.toml:3:20"));
    assert!(shown("well[0].at").to_string().contains("--set\n  │ well.north.at=[9, 9]"));
}

#[test]
fn messages_stay_short_and_free_of_control_characters() {
    let long = format!("{SQUARE}[mesh]\ndensity = \"\\u001b[2J{}\"", "a".repeat(100_000));
    let shown = refused(read(long, "", &[]), "`density` must be").to_string();
    assert!(shown.len() < 2_500 && !shown.contains('\u{1b}'));
}

#[test]
fn what_is_no_problem_file_is_named() {
    refused(read("", "", &[]), "has no [domain]");
    refused(read(b"PK\x03\x04\x14\x00", "", &[]), "spreadsheet");
    refused(read(b"\x7fELF\x02\x01\x01\0\0\0\0\0", "", &[]), "not a text file");
}
