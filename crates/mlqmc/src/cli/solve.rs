//! `mlqmc solve`: one realisation, as a file for ParaView.

use std::path::PathBuf;

use clap::ValueHint;
use mlqmc::Error;
use report::round::{grouped, significant};
use serde_json::json;

use super::options::{Input, Out};
use super::session::Session;

#[derive(clap::Args)]
#[command(
    after_help = "The file holds u at the vertices, and log_a, flux (-a grad u), error_indicator and depth (how often \
a cell was halved) in the cells.

Examples:
  mlqmc solve aquifer.toml              # the median field: results/aquifer/median.vtu
  mlqmc solve aquifer.toml --seed 2     # the report's second draw: results/aquifer/seed-2.vtu
  mlqmc solve slit.toml --level 3 --to slit.vtu"
)]
pub struct Arguments {
    #[command(flatten)]
    input: Input,
    /// Draw the field with this seed [default: the median field]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// The level of the mesh [default: the first with 4,000 unknowns]
    #[arg(long, value_name = "K")]
    level: Option<usize>,
    /// The file to write [default: median.vtu or seed-N.vtu, in the folder for the results]
    #[arg(long, value_name = "FILE", conflicts_with = "out", value_hint = ValueHint::FilePath)]
    to: Option<PathBuf>,
    #[command(flatten)]
    out: Out,
}

pub fn run(arguments: &Arguments, session: &Session) -> Result<(), Error> {
    let Arguments { input, seed, level, to, out } = arguments;
    let file = session.load(&input.file, &input.overrides)?;
    let name = seed.map_or("median.vtu".to_owned(), |seed| format!("seed-{seed}.vtu"));
    let path = to.clone().unwrap_or_else(|| out.folder(&input.file).join(name));
    // ParaView goes by the ending, and this keeps a slip from overwriting the problem file.
    if path.extension().is_none_or(|ending| !ending.eq_ignore_ascii_case("vtu")) {
        return Err(Error::input(format!("--to needs a file name that ends in .vtu, not {}", path.display())));
    }

    let spinner = session.spinner().with_message("meshing and solving");
    let solution =
        mlqmc::solve_with_resources(&file.problem, &session.open_store()?, *seed, *level, &session.resources);
    drop(spinner);
    let solution = solution.map_err(|error| error.explained(&file))?;
    solution.warnings.iter().for_each(|warning| session.warn(warning));
    session.write(&path, solution.vtu.as_bytes())?;

    let path = path.display().to_string();
    let quantities = solution.quantities.iter();
    if session.json {
        let quantities: Vec<_> = quantities.map(|(name, value)| json!({"name": name, "value": value})).collect();
        let level = solution.level;
        let unknowns = solution.unknowns;
        return session.print_json(
            &json!({"file": path, "seed": seed, "level": level, "unknowns": unknowns, "quantities": quantities}),
        );
    }
    let field = seed.map_or("The median field".to_owned(), |seed| format!("Seed {seed}"));
    let values: String = quantities.map(|(name, value)| format!("  {name} = {}\n", significant(*value, 6))).collect();
    let unknowns = grouped(solution.unknowns as u64);
    session.print(&format!("{field}, on level {} with {unknowns} unknowns:\n{values}Wrote {path}", solution.level))
}
