//! Problem files and their data, through the crate's public interface.

mod covariances;
mod expressions;
mod faults;
mod gmsh;
mod gmsh_writer;
mod keys;
mod limits;
mod mangled;
mod measurements;
mod overrides;
mod spellings;
mod zones;

use problem::{Domain, Error, GmshMesh, Measurement, Problem, ProblemFile, Source};
use proptest::test_runner::{Config, RngSeed};

/// The least that a problem file holds, in six lines.
const SQUARE: &str = "[domain]\nbox = [[0, 0], [1, 1]]\n\n[[quantity]]\nname = \"Q\"\nkind = \"integral\"\n";
/// Every key of a PDE that does not exclude another one here.
const EVERYTHING: &str = include_str!("everything.toml");
const WELLS: &str = "x,y,log_a\n1,1,0.5\n";

/// Reads `p.toml`, beside a file `data`.
fn read(text: impl AsRef<[u8]>, data: impl AsRef<[u8]>, overrides: &[&str]) -> Result<ProblemFile, Error> {
    let overrides: Vec<String> = overrides.iter().map(|&assignment| assignment.into()).collect();
    ProblemFile::from_sources(&[Source::new("p.toml", text), Source::new("data", data)], &overrides)
}

#[track_caller]
fn problem(text: impl AsRef<[u8]>, overrides: &[&str]) -> Problem {
    read(text, WELLS, overrides).unwrap_or_else(|error| panic!("{error}")).problem
}

/// The measurements of a 2-D problem, and the warnings.
fn sheet(csv: impl AsRef<[u8]>) -> Result<(Vec<Measurement>, String), Error> {
    let overrides = ["domain.box=[[-1e9, -1e9], [1e9, 1e9]]", "field={constant_variance = 1, measurements = 'data'}"];
    let file = read(SQUARE, csv, &overrides)?;
    Ok((file.problem.pde().unwrap().field.random.measurements.clone(), file.warnings().join("\n")))
}

/// A mesh, and the warnings.
fn mesh(bytes: impl AsRef<[u8]>) -> Result<(GmshMesh, String), Error> {
    let file = read(SQUARE, bytes, &["domain={mesh = 'data'}"])?;
    let Domain::Mesh(mesh) = &file.problem.pde().unwrap().domain else { unreachable!() };
    Ok((mesh.clone(), file.warnings().join("\n")))
}

/// Checks that the input is refused with these words and a way out.
#[track_caller]
fn refused<T>(outcome: Result<T, Error>, words: &str) -> Error {
    let Err(error) = outcome else { panic!("accepted what should give: {words}") };
    assert!(error.to_string().contains(words) && !error.help().is_empty(), "`{words}` is not in\n{error}");
    error
}

/// `PROPTEST_CASES` and `PROPTEST_RNG_SEED` override both numbers.
fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// A text as editors and spreadsheets save it. It must hold nothing beyond Latin-1.
fn encodings(text: &str) -> Vec<Vec<u8>> {
    let mut files = Vec::new();
    for text in [text.into(), text.replace('\n', "\r\n"), text.replace('\n', "\r"), text.trim_end().into()] {
        files.push(text.chars().map(|character| u8::try_from(character).unwrap()).collect());
        for text in [format!("\u{feff}{text}"), text] {
            files.push(text.encode_utf16().flat_map(u16::to_le_bytes).collect());
            files.push(text.encode_utf16().flat_map(u16::to_be_bytes).collect());
            files.push(text.into_bytes());
        }
    }
    files
}
