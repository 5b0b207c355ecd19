//! However a problem is written and saved, it serialises to the same bytes, which is what stage keys hash.

use problem::Problem;

use crate::{EVERYTHING, SQUARE, encodings, problem};

fn bytes(problem: &Problem) -> String {
    serde_json::to_string(problem).unwrap()
}

#[test]
fn encodings_and_line_ends_do_not_matter() {
    let expected = bytes(&problem(EVERYTHING, &["quantity.mass.name=Süd"]));
    for file in encodings(&EVERYTHING.replace("\"mass\"", "\"Süd\"")) {
        assert_eq!(bytes(&problem(file, &[])), expected);
    }
}

#[test]
fn windows_1252_is_not_taken_for_latin_1() {
    let file: Vec<u8> = SQUARE.bytes().map(|byte| if byte == b'Q' { 0x80 } else { byte }).collect();
    assert_eq!(problem(file, &[]).quantities[0].name, "€");
}

#[test]
fn spelling_does_not_matter() {
    let expected = bytes(&problem(EVERYTHING, &[]));
    for (before, after) in [
        ("[mesh]", "# A comment.\n\n  [ mesh ]  # Another."),
        ("angle = 30\nvariance = 0.75", "variance = 7.50e-1\nangle = 30.0"),
        ("variance = 0.75", "variance = \"3/4\""),
        ("terms = 40", "terms = 40.0"),
        ("max_unknowns = 1e6", "max_unknowns = 1_000_000"),
        ("source = 0\n", "source = -0.0\n"),
        ("mean = -2", "mean = \"-(1 + 1)\""),
        ("1 + x*y", " 1.0+(X * Y)"),
        ("\"matern\"", "\"Matérn\""),
        ("\"smoothed-box\"", "\"Smoothed_Box\""),
        ("\"per-sample\"", "\"PER SAMPLE\""),
        ("[\"left\", \"hole 1\"]", "[\"Hole1\", \"LEFT\", \"left\"]"),
        ("on = \"right\"", "on = [\" Right \"]"),
        ("[\"rivière\", \"top\"]", "[\"Top\", \"RIVIÈRE\"]"),
        ("[[4, 1], [2, 0]]", "[[2, 1], [4, -0.0]]"),
        ("[4, 3], [0, 3], [0, 0]]", "[4, 3], [4, 3], [0, 3]]"),
        ("\"clay\"", "\"loam\""),
    ] {
        assert!(EVERYTHING.contains(before), "{before}");
        assert_eq!(bytes(&problem(EVERYTHING.replace(before, after), &[])), expected, "{after}");
    }
}
