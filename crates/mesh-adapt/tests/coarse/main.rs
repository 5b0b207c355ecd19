//! Coarse meshes against closed-form areas and lengths, measured by code that shares nothing with the mesher.

mod boxes;
mod gmsh;
mod invariance;
mod measure;
mod places;
mod polygons;
mod refusals;

use mesh_adapt::coarse::{self, CoarseMesh};
use problem::{Fault, Goal, Pde, ProblemFile};

const FIXED: &str = "boundary = [{on = 'all', dirichlet = 0}]";

/// The equation and the goals of a problem file. An integral is added where it states no quantity.
fn read(text: &str) -> (Pde, Vec<Goal>) {
    let quantity = if text.contains("quantity") { "" } else { "quantity = [{name = 'Q', kind = 'integral'}]" };
    let file = ProblemFile::parse("test.toml", &format!("{quantity}\n{text}"), &[]);
    let problem = file.unwrap_or_else(|error| panic!("{error}\n{text}")).problem;
    (problem.pde().unwrap().clone(), problem.goals())
}

/// A mesh that has passed the checks that hold for all meshes.
fn build(pde: &Pde, goals: &[Goal]) -> Result<CoarseMesh, Fault> {
    let mesh = coarse::build(&coarse::Geometry::new(pde, goals))?;
    measure::assert_valid(&mesh);
    coarse::check_places(&mesh, pde, goals)?;
    Ok(mesh)
}

#[track_caller]
fn mesh(text: &str) -> CoarseMesh {
    let (pde, goals) = read(text);
    build(&pde, &goals).unwrap_or_else(|fault| panic!("{fault:?}\n{text}"))
}

#[track_caller]
fn assert_close(value: f64, expected: f64, relative: f64) {
    assert!((value - expected).abs() <= relative * expected.abs(), "{value} is not {expected}");
}

#[track_caller]
fn assert_refused(outcome: Result<CoarseMesh, Fault>, key: &str, cause: &str) {
    let Err(fault) = outcome else { panic!("accepted in spite of: {cause}") };
    assert!(fault.key == key && fault.message.contains(cause) && !fault.help.is_empty(), "{fault:?}");
}
