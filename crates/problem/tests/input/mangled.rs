//! A mutation fuzzer: valid input is mangled, and must then be refused with a message or read as something sound.
//!
//! For a longer run: `PROPTEST_CASES=1000000 PROPTEST_RNG_SEED=2 cargo test --release -p problem mangled`.

use problem::{Error, Expr};
use proptest::prelude::*;
use proptest::sample::{Index, select};

use crate::gmsh::HOUSE;
use crate::gmsh_writer::{FORMATS, write};
use crate::{EVERYTHING, WELLS, mesh, read, seeded, sheet};

const SIGNS: &[u8] = b"\n\r\t \"'\\#$,;|.=[]{}()+-*/^<>0019exy\0\xff";
const WORDS: &[&[u8]] = &[
    b"nan",
    b"inf",
    b"1e999",
    b"1e-320",
    b"4999999",
    b"4294967296",
    b"18446744073709551615",
    b"-9223372036854775808",
    b"\xff\xff\xff\x7f",
    b"\xff\xff\xff\xff\xff\xff\xff\xff",
    b"\xef\xbb\xbf",
    b"\xff\xfe",
    "é−𝄞\u{a0}".as_bytes(),
    b"\"\"\"",
    b"[]",
    b"{}",
    b"unset",
    b"$End",
    b"1,234",
    b"min(",
];

/// One of the `seeds` after a few edits.
fn mangled(seeds: Vec<Vec<u8>>) -> impl Strategy<Value = Vec<u8>> {
    let signs = select(SIGNS).prop_map(|sign| vec![sign]);
    let insertions = prop_oneof![signs, select(WORDS).prop_map(Vec::from), any::<u8>().prop_map(|byte| vec![byte])];
    let edits = prop::collection::vec((0..6, any::<[Index; 2]>(), 0..40usize, insertions), 1..4);
    (select(seeds), edits).prop_map(|(mut bytes, edits)| {
        for (kind, places, length, insertion) in edits {
            let [start, other] = places.map(|place| place.index(bytes.len() + 1));
            let from = |start: usize, length: usize| start..bytes.len().min(start + length);
            let word = bytes[start..].iter().take_while(|byte| byte.is_ascii_alphanumeric()).count();
            let (replaced, replacement) = match kind {
                0 => (from(start, 0), insertion),
                1 => (from(start, insertion.len()), insertion),
                2 => (from(start, word), insertion),
                3 => (from(start, length), Vec::new()),
                4 => (from(start, 0), bytes[from(other, length)].to_vec()),
                _ => (from(start, 0), insertion.repeat(length * length)),
            };
            bytes.splice(replaced, replacement);
        }
        bytes
    })
}

fn texts(seeds: &[&str]) -> impl Strategy<Value = Vec<u8>> + use<> {
    mangled(seeds.iter().map(|&seed| seed.into()).collect())
}

/// What was read, or nothing after checking the message.
fn accepted<T>(outcome: Result<T, Error>) -> Option<T> {
    let check = |error: &Error| {
        let shown = error.to_string();
        assert!(!error.help().is_empty() && shown.lines().count() <= 5 && !shown.contains(['\u{1b}', '\r']), "{shown}");
    };
    outcome.inspect_err(check).ok()
}

const MODEL: &str = "[model]\nurl = 'http://a:1'\nlevels = [{ config = { n = [1, 2.5] }, cost = 1 }, { cost = 2 }]";
const OVERRIDES: &[&str] = &[
    "quantity.\"plot 2.1\".box[1]=[4, 4]",
    "boundary.rivière.robin={value = 'é', conductance = 1}",
    "zone[1]=unset",
    "field.mean= x*π",
];
const SHEETS: &[&str] = &[
    "x,y,log_a\n0.2,0.3,0.8\n0.2,0.3,0.8\n0.7,0.2,-0.5\n",
    "Süd\n\nwell;X (m);y;a;noise\n\"A;\n1\";1.234,5;2;1e-3;0,1\n#2;1.234,5;2;4;0,2\n",
    "# x y log10_a\n1 2 3\n# note\n4 5 -6\n",
];

proptest! {
    #![proptest_config(seeded(5_000))]

    #[test]
    fn problem_files(text in texts(&[EVERYTHING, MODEL])) {
        if let Some(file) = accepted(read(text, WELLS, &[])) {
            prop_assert_eq!(&file.problem, &file.problem, "only a NaN differs from itself");
        }
    }

    #[test]
    fn overrides(assignment in texts(OVERRIDES)) {
        if let Some(file) = accepted(read(EVERYTHING, WELLS, &[&String::from_utf8_lossy(&assignment)])) {
            prop_assert_eq!(&file.problem, &file.problem, "only a NaN differs from itself");
        }
    }

    #[test]
    fn expressions(text in texts(&["-x^2 + 1.5e-3*sin(π*y)/2", "if(x <= .5, min(x, y, 2), -pow(z, -1))", "x*y"])) {
        if let Ok(expression) = Expr::parse(&String::from_utf8_lossy(&text)) {
            let again = Expr::parse(&expression.to_string()).unwrap();
            prop_assert_eq!(again.eval([0.3, 2.0, -1.0]).to_bits(), expression.eval([0.3, 2.0, -1.0]).to_bits());
        }
    }

    #[test]
    fn measurements(text in texts(SHEETS)) {
        if let Some((rows, _)) = accepted(sheet(text)) {
            prop_assert!(rows.is_sorted_by(|a, b| a.at < b.at));
            prop_assert!(rows.iter().all(|row| row.log_a.is_finite() && row.noise.is_finite() && row.noise >= 0.0));
        }
    }

    #[test]
    fn meshes(bytes in mangled(FORMATS.map(|format| write(&mesh(HOUSE).unwrap().0, format)).into())) {
        if let Some((mesh, _)) = accepted(mesh(bytes)) {
            prop_assert!(mesh.nodes.as_flattened().iter().all(|x| x.is_finite()));
            for (elements, groups) in [(&mesh.cells, &mesh.regions), (&mesh.facets, &mesh.boundaries)] {
                prop_assert!(elements.iter().flat_map(|each| each.corners()).all(|&node| (node as usize) < mesh.nodes.len()));
                prop_assert!(groups.iter().flat_map(|group| &group.elements).all(|&index| (index as usize) < elements.len()));
            }
        }
    }
}
