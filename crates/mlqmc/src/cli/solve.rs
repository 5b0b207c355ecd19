//! `mlqmc solve`: realisations, as files for ParaView.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use clap::ValueHint;
use mlqmc::{Draws, Error, Solution};
use rayon::prelude::*;
use report::round::{grouped, significant};
use serde_json::{Value, json};

use super::options::{Input, Out};
use super::session::Session;

/// The most seeds in a range. Each becomes a file.
const MOST_SEEDS: u64 = 100_000;

#[derive(clap::Args)]
#[command(
    after_help = "The file holds u at the vertices, and log_a, flux (-a grad u), error_indicator and depth (how often \
a cell was halved) in the cells.

Examples:
  mlqmc solve aquifer.toml              # the median field: results/aquifer/median.vtu
  mlqmc solve aquifer.toml --seed 2     # the report's second draw: results/aquifer/seed-2.vtu
  mlqmc solve aquifer.toml --seed 1-50  # fifty draws, for one set-up
  mlqmc solve slit.toml --level 3 --to slit.vtu"
)]
pub struct Arguments {
    #[command(flatten)]
    input: Input,
    /// Draw the field with this seed, or with each from FIRST to LAST [default: the median field]
    #[arg(long, visible_alias = "seeds", value_name = "N|FIRST-LAST", value_parser = seeds)]
    seed: Option<Seeds>,
    /// The level of the mesh [default: the first with 4,000 unknowns]
    #[arg(long, value_name = "K")]
    level: Option<usize>,
    /// The file to write [default: median.vtu or seed-N.vtu, in the folder for the results]
    #[arg(long, value_name = "FILE", conflicts_with = "out", value_hint = ValueHint::FilePath)]
    to: Option<PathBuf>,
    #[command(flatten)]
    out: Out,
}

#[derive(Clone)]
enum Seeds {
    One(u64),
    Range(RangeInclusive<u64>),
}

/// Reads `7`, or a range with both its ends: `1-50` or `1..50`.
fn seeds(text: &str) -> Result<Seeds, String> {
    let number = |text: &str| text.trim().parse::<u64>().map_err(|_| "write a seed as 7, or a range of them as 1-50");
    let ends = ["..=", "..", "-", ":"].into_iter().find_map(|separator| text.split_once(separator));
    let Some((first, last)) = ends else { return Ok(Seeds::One(number(text)?)) };
    let range = number(first)?..=number(last)?;
    match range.end().checked_sub(*range.start()) {
        None => Err("the range ends before it starts".into()),
        Some(MOST_SEEDS..) => Err(format!("a range has at most {} seeds", grouped(MOST_SEEDS))),
        Some(_) => Ok(Seeds::Range(range)),
    }
}

pub fn run(arguments: &Arguments, session: &Session) -> Result<(), Error> {
    let Arguments { input, seed, level, to, out } = arguments;
    let file = session.load(&input.file, &input.overrides)?;
    let seeds: Vec<Option<u64>> = match seed {
        None => vec![None],
        Some(Seeds::One(seed)) => vec![Some(*seed)],
        Some(Seeds::Range(range)) => range.clone().map(Some).collect(),
    };
    if let Some(path) = to {
        // ParaView goes by the ending, and this keeps a slip from overwriting the problem file.
        if path.extension().is_none_or(|ending| !ending.eq_ignore_ascii_case("vtu")) {
            return Err(Error::input(format!("--to needs a file name that ends in .vtu, not {}", path.display())));
        }
        if seeds.len() > 1 {
            return Err(Error::input(
                "--to names one file, but a range of seeds gives many\nhelp: name a folder with --out",
            ));
        }
    }

    let spinner = session.spinner().with_message("meshing and solving");
    let explained = |error: Error| error.explained(&file);
    let draws = Draws::new(&file.problem, &session.open_store()?, *level, &session.resources).map_err(explained)?;
    let mut written = Vec::new();
    for seeds in seeds.chunks(session.resources.threads()) {
        let solutions: Vec<_> = session.resources.install(|| seeds.par_iter().map(|&seed| draws.solve(seed)).collect());
        for (&seed, solution) in seeds.iter().zip(solutions) {
            let mut solution = solution.map_err(explained)?;
            let name = seed.map_or("median.vtu".to_owned(), |seed| format!("seed-{seed}.vtu"));
            let path = to.clone().unwrap_or_else(|| out.folder(&input.file).join(name));
            session.write(&path, std::mem::take(&mut solution.vtu).as_bytes())?;
            written.push(Written { seed, path: path.display().to_string(), solution });
        }
    }
    drop(spinner);

    written[0].solution.warnings.iter().for_each(|warning| session.warn(warning));
    match seed {
        Some(Seeds::Range(_)) if session.json => {
            session.print_json(&written.iter().map(Written::json).collect::<Value>())
        }
        _ if session.json => session.print_json(&written[0].json()),
        _ => session.print(&written.iter().map(Written::text).collect::<Vec<_>>().join("\n")),
    }
}

/// A solution that is in its file.
struct Written {
    seed: Option<u64>,
    path: String,
    solution: Solution,
}

impl Written {
    fn json(&self) -> Value {
        let Solution { level, unknowns, quantities, .. } = &self.solution;
        let quantities: Vec<_> = quantities.iter().map(|(name, value)| json!({"name": name, "value": value})).collect();
        json!({"file": self.path, "seed": self.seed, "level": level, "unknowns": unknowns, "quantities": quantities})
    }

    fn text(&self) -> String {
        let Solution { level, unknowns, quantities, .. } = &self.solution;
        let field = self.seed.map_or("The median field".to_owned(), |seed| format!("Seed {seed}"));
        let values: String =
            quantities.iter().map(|(name, value)| format!("  {name} = {}\n", significant(*value, 6))).collect();
        format!("{field}, on level {level} with {} unknowns:\n{values}Wrote {}", grouped(*unknowns as u64), self.path)
    }
}
