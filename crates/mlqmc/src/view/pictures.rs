//! Meshes, and draws of the field with their solutions. Their size does not grow with the tolerance.

use fem_q1::{Diffusion, Field, Picture, Realisation};
use problem::Pde;
use rayon::prelude::*;
use report::Values;
use report::run::{Draw, Kriging, LevelMesh, Pictures};
use sampler::Model;

use super::field::Sketch;
use super::finished::Finished;
use super::plane::Plane;
use crate::error::Error;
use crate::realisation::Inputs;

/// In two and in three dimensions: a level with more unknowns is drawn only if it is the coarsest in use.
const MOST_DRAWN: [usize; 2] = [1_500, 5_000];
/// In two and in three dimensions: no picture is worth a solve with more unknowns.
const MOST_SOLVED: [usize; 2] = [100_000, 20_000];
/// The seeds of the draws that are shown.
const SEEDS: [u64; 3] = [1, 2, 3];

pub(super) fn pictures(
    finished: &Finished,
    pde: &Pde,
    field: &Field,
    model: &Diffusion,
) -> Result<Option<Pictures>, Error> {
    let meshes = meshes(finished, model, MOST_DRAWN[pde.dimension - 2])?;
    let Some((level, finest)) = meshes.last() else { return Ok(None) };
    let DrawInputs { names, inputs, note } = draw_inputs(field, model);
    // A draw whose solve fails is shown without its solution: the estimate does not depend on it.
    let solve = |y: &Inputs| y.solve(model, *level, false).ok().flatten();
    let is_small = finest.unknowns <= MOST_SOLVED[pde.dimension - 2];
    let solutions: Vec<Option<Realisation>> = inputs.par_iter().map(|y| is_small.then(|| solve(y)).flatten()).collect();

    let coarse = model.coarse_mesh();
    let fluxes = solutions.iter().flatten().next().map_or(&[][..], |solution| &solution.flux);
    let plane = Plane::choose(pde, &finished.file.problem.goals(), coarse, fluxes);
    let pieces = model.picture(*level)?.unwrap_or_default();
    let section = plane.section(&pieces.vertices, &pieces.cells);
    let Sketch { mean, deviation, draws } = Sketch::new(pde, coarse, field, plane, section.mesh.bounds(), &inputs);
    let u = solutions.iter().map(|solution| Some(Values::Vertices(section.interpolate(&solution.as_ref()?.u))));
    let draws = names.into_iter().zip(draws).zip(u).map(|((name, log_a), u)| Draw { name, log_a, u }).collect();
    let places = pde.field.random.measurements.iter().map(|measurement| plane.project(measurement.at)).collect();
    let level_mesh = |(level, mesh): &(usize, Picture)| LevelMesh {
        level: *level,
        unknowns: mesh.unknowns,
        degree: mesh.degrees.iter().copied().fold(1, u8::max).into(),
        mesh: plane.section(&mesh.vertices, &mesh.cells).mesh,
    };
    Ok(Some(Pictures {
        cut: plane.cut,
        outline: plane.section(&coarse.vertices, &coarse.cells).mesh.outline(),
        meshes: meshes.iter().map(level_mesh).collect(),
        canvas: section.mesh,
        most_unknowns: finished.estimate.levels.iter().map(|level| level.unknowns).max().unwrap_or(0),
        draws,
        kriging: (field.is_conditioned() && model.dimension() > 0).then_some(Kriging { mean, deviation, places }),
        note,
    }))
}

/// The first, the middle and the last of the levels in use that are coarse enough to draw.
fn meshes(finished: &Finished, model: &Diffusion, most: usize) -> Result<Vec<(usize, Picture)>, Error> {
    let mut levels = Vec::new();
    for used in &finished.estimate.levels {
        let unknowns = model.level(used.level)?.map(|level| level.unknowns());
        if !levels.is_empty() && unknowns.is_none_or(|unknowns| unknowns > most) {
            break;
        }
        levels.push(used.level);
    }
    if levels.len() > 3 {
        levels = [0, levels.len() / 2, levels.len() - 1].map(|index| levels[index]).into();
    }
    let picture = |level| model.outline(level).map(|picture| Some((level, picture?))).transpose();
    Ok(levels.into_iter().filter_map(picture).collect::<Result<_, _>>()?)
}

/// The draws of the field that are shown.
struct DrawInputs {
    names: Vec<String>,
    inputs: Vec<Inputs>,
    /// A remark on all draws, for the caption.
    note: String,
}

fn draw_inputs(field: &Field, model: &Diffusion) -> DrawInputs {
    let is_held = model.constant_term().is_some();
    let note = match (is_held, model.dimension()) {
        (true, _) => "The constant term is held at zero: the estimate integrates it exactly.",
        (false, 0) => "",
        (false, _) => "Each is one possible outcome, not an average; mlqmc solve --seed N writes it for ParaView.",
    };
    if model.dimension() == 0 {
        return DrawInputs {
            names: vec![String::new()],
            inputs: vec![Inputs::new(field, None)],
            note: note.to_owned(),
        };
    }
    let draw = |seed| {
        let inputs = Inputs::new(field, Some(seed));
        if is_held { Inputs { constant: 0.0, ..inputs } } else { inputs }
    };
    let names = SEEDS.map(|seed| format!("Seed {seed}")).into();
    DrawInputs { names, inputs: SEEDS.map(draw).into(), note: note.to_owned() }
}
