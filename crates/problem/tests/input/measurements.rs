//! CSV files as people and spreadsheets write them.

use problem::Measurement;
use proptest::prelude::*;
use proptest::sample::select;

use crate::{SQUARE, encodings, read, refused, seeded, sheet};

fn exact(x: f64, y: f64, log_a: f64) -> Measurement {
    Measurement { at: [x, y, 0.0], log_a, noise: 0.0 }
}

#[test]
fn dialects_give_the_same_measurements_and_say_what_they_leave_out() {
    let expected = [exact(0.5, 2.0, -1.25), exact(1234.5, 4.0, 0.0)];
    for (text, warning) in [
        ("x,y,log_a\n0.5,2,-1.25\n1234.5,4,0\n", ""),
        ("Log_A;Y;X\n0;4;1234,5\n-1,25;2;0,5\n", ""),
        ("sep=;\nx;y;log_a\n0,5;2;-1,25\n1.234,5;4;0\n", ""),
        ("x;y;log_a\n0.5;2;-1.25\n1'234.5;4;0\n", ""),
        ("x\ty\tln(a)\n0,5\t2\t-1,25\n1 234,5\t4\t0\n", ""),
        ("x,y,log_a\n\"0,5\",2,\"-1,25\"\n\"1234,5\",4,0\n", ""),
        ("x,y,log_a\n0.5,2,-1.25\n\"1,234.5\",4,0\n", ""),
        ("# x y log_a\n5.0e-01   2 -1.25D0\n1.2345E+3 +4 -0\n", ""),
        (
            "Brunnen Süd, Stand 2024,,\nx, y and log_a in SI\n\n X (m) , Y [m] , log a\n,,\n 0.5 , 2 ,-1.25\n\n1234.5,4,0,,\n",
            "",
        ),
        (",well,x,y,log_a,note\n0,\"A, \"\"old\"\"\",0.5,2,-1.25,\"two\nlines\"\n1,B,1234.5,4,0,\n", ""),
        ("x,y,log_a\n0.5,2,-1.25\nx,y,log_a\n1234.5,4,0\n", ""),
        ("x,y,log_a\n0.5,2,-1.25\n1234.5,4,0\n0.50,2.0,-1.250\n", "line 4: the row repeats another"),
        ("x,y,log_a\n0.5,2,-1.25\n#7,7,7\n1234.5,4,0\n", "line 3: the line starts with `#`, and is skipped"),
        ("well,x,y,log_a\n#1,0.5,2,-1.25\n#2,1234.5,4,0\n", "is a whole row and is used"),
        ("x,y,log_a\nm,[m],-\n0.5,2,-1.25\n1234.5,4,0\n", "line 2: the line is taken for units"),
        ("x,y,log_a,depth\n0.5,2,-1.25,9\n1234.5,4,0\n", "line 3: the row has fewer cells"),
        ("x,y,z,log_a\n0.5,2,9,-1.25\n1234.5,4,9,0\n", "`z` is not used"),
        ("x,y,log_a,sigma\n0.5,2,-1.25,1\n1234.5,4,0,1\n", "name it `noise`"),
        ("x,y,log_a,noise\n0.5,2,-1.25,\n1234.5,4,0,0\n", "line 2: `noise` is empty"),
    ] {
        for file in encodings(text) {
            let (measurements, warnings) = sheet(file).unwrap_or_else(|error| panic!("{text}\n{error}"));
            assert_eq!(measurements, expected, "{text}");
            assert!(warnings.contains(warning) && warning.is_empty() == warnings.is_empty(), "{text}\n{warnings}");
        }
    }
}

#[test]
fn the_three_scales_agree() {
    for text in ["x,y,a\n0,0,0.001", "x,y,log10_a\n0,0,-3", "x,y,log_a\n0,0,−6.907755278982137"] {
        assert!((sheet(text).unwrap().0[0].log_a + 6.907_755_278_982_137).abs() < 1e-14, "{text}");
    }
}

#[test]
fn noisy_values_at_one_place_are_weighted_by_their_precision() {
    // Weights 1/9 and 1/16: the mean is (16·1 + 9·6)/25, and the deviation 12/5.
    let (merged, _) = sheet("x,y,log_a,noise\n0,0,1,3\n0,0,6,4\n1,0,5,1\n1,0,2,0").unwrap();
    assert!((merged[0].log_a - 2.8).abs() < 1e-14 && (merged[0].noise - 2.4).abs() < 1e-14);
    assert_eq!(merged[1..], [exact(1.0, 0.0, 2.0)]);
}

#[test]
fn a_place_outside_the_domain_counts_with_a_warning() {
    let file = read(SQUARE, "x,y,a\n2,0,1\n1,1,1", &["field={constant_variance = 1, measurements = 'data'}"]).unwrap();
    assert!(file.warnings()[0].contains("1 of 2 measurements lie outside"));
}

#[test]
fn what_is_ambiguous_or_wrong_is_refused_at_its_line() {
    for (text, line, words) in [
        ("", 1, "no header"),
        ("0,0,1\n", 1, "no header"),
        ("x,y,log_a\n", 1, "holds no measurement"),
        ("0,0,1\nx,y,log_a\n1,1,1", 1, "above the header"),
        ("x,y,k\n0,0,1", 1, "no column for the measured value"),
        ("x,y,a (log10)\n0,0,1", 1, "no column for the measured value"),
        ("x,north,a\n0,0,1", 1, "no column `y`"),
        ("x,y,a,log_a\n0,0,1,0", 1, "both `a` and `log_a`"),
        ("x,y,X,a\n0,0,1,1", 1, "two columns are named `x`"),
        ("x,y,log_a\n0,5,0,5,1,2", 2, "separate the cells by semicolons"),
        ("x y log_a name\n0 1 2", 2, "no cell can be empty"),
        ("x;y;log_a\n1.234;2;3", 2, "ambiguous"),
        ("x;y;log_a\n1;2;0,5\n1.234;2;3", 3, "ambiguous"),
        ("x\ty\tlog_a\n1,234\t2\t3", 2, "ambiguous"),
        ("x,y,log_a\n\n0,0,\n", 3, "no value for `log_a`"),
        ("x,y,log_a\n0,0,NaN", 2, "not a number"),
        ("x,y,a\n#N/A,0,1\n1,1,1", 2, "`#N/A` in the column `x`"),
        ("x;y;a\n1;1;1\n#DIV/0!;0;1", 3, "`#DIV/0!` in the column `x`"),
        ("x,y,a\nm,m,log10(m/s)\n1,1,1", 2, "not a number"),
        ("well,x,y,a\nA,1,2,3\nB,2,3,4\nTotal,3,5,7", 4, "a summary of the others"),
        ("x,y,a\n0,0,<0.01", 2, "not a number"),
        ("x,y,log_a\n0,1e999,1", 2, "not finite"),
        ("x,y,a\n0,0,-2", 2, "not positive"),
        ("x,y,log_a\n0,0,-9999", 2, "missing value"),
        ("x,y,a,noise\n0,0,1,-1", 2, "out of range"),
        ("x,y,a\n0,0,1\n1,1,1\n0,0,2", 4, "contradicts the one on line 2"),
        ("x,y,a,note\n0,0,1,\"open\n1,1,1,shut\n", 2, "swallows the rows below"),
    ] {
        assert_eq!(refused(sheet(text), words).line(), Some(line), "{text}");
    }
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn any_table_in_any_dialect_reads_back(
        rows in prop::collection::btree_map((-999_999..999_999, -9..9), (-20.0..20.0, 0.0..2.0), 1..12),
        (delimiter, mark) in select(&[(",", "."), (";", "."), (";", ","), ("\t", "."), ("\t", ","), ("|", "."), (" ", ".")][..]),
        order in Just([0, 1, 2, 3, 4]).prop_shuffle(),
        title in select(&["", "Wells, 2024\n", "\"x; y\"\n\n", "# Höhe über NN\n"][..]),
        (quote, padding, gap) in (select(&["", "\""][..]), select(&["", " "][..]), select(&["\n", "\n\n"][..])),
        encoding in any::<prop::sample::Index>(),
    ) {
        let line = |cells: [String; 5]| order.map(|column| format!("{padding}{quote}{}{quote}{padding}", cells[column])).join(delimiter) + gap;
        let mut text = title.to_owned() + &line(["X", "y", "LOG_A", "Noise", "well"].map(String::from));
        let mut expected = Vec::new();
        for (&(x, y), &(log_a, noise)) in rows.iter().rev() {
            let (x, y) = (f64::from(x) / 100.0, f64::from(y));
            text += &line([x.to_string(), y.to_string(), format!("{log_a:e}"), f64::to_string(&noise), "B7".into()].map(|cell| cell.replace('.', mark)));
            expected.insert(0, Measurement { at: [x, y, 0.0], log_a, noise });
        }
        prop_assert_eq!(sheet(encoding.get(&encodings(&text))), Ok((expected, String::new())));
    }
}
