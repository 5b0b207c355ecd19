//! Problems without an answer end with exit status 2, their cause and its line, before anything is sampled.

use super::checks::run_in;
use crate::support::Sandbox;

/// A sound problem, one key to a line.
const SOUND: [&str; 4] = [
    "domain.box = [[0, 0], [1, 1]]",
    "boundary = [{on = 'left', dirichlet = 1}, {on = 'right', dirichlet = 0}]",
    "quantity = [{name = 'Q', kind = 'integral'}]",
    "field.modes = ['x']",
];

fn has_samples(sandbox: &Sandbox) -> bool {
    sandbox.files("artifacts/manifests").values().any(|bytes| bytes.windows(9).any(|part| part == b"estimate/"))
}

/// Runs the sound problem with `line` first, in place of its line for the same table.
#[track_caller]
fn refused_in(sandbox: &Sandbox, line: &str, cause: &str) -> String {
    let table = |line: &str| line.split(['.', ' ']).next().map(str::to_owned);
    let others = SOUND.into_iter().filter(|sound| table(sound) != table(line));
    sandbox.write("problem.toml", [line].into_iter().chain(others).collect::<Vec<_>>().join("\n"));
    let done = sandbox.mlqmc(&["run", "problem.toml"]).exits(2).says(cause).says("help:");
    assert_eq!(done.stdout, "");
    assert!(!has_samples(sandbox));
    done.stderr
}

#[track_caller]
fn refused(line: &str, cause: &str) {
    let message = refused_in(&Sandbox::new(), line, cause);
    assert!(message.contains("problem.toml:1:"), "{message}");
}

#[test]
fn sound_problem_is_sampled() {
    let sandbox = Sandbox::new();
    run_in(&sandbox, &SOUND.join("\n"), 1e-2);
    assert!(has_samples(&sandbox));
}

#[test]
fn piece_without_a_dirichlet_part_is_refused() {
    refused("boundary = [{on = 'left', neumann = 1}]", "Dirichlet");
    refused("domain.boxes = [[[0, 0], [1, 1]], [[2, 0], [3, 1]], [[4, 0], [5, 1]]]", "connected piece");
    refused("boundary = [{on = 'left', robin = {conductance = 'x', value = 1}}]", "conductance");
}

#[test]
fn boundary_part_that_matches_nothing_is_refused() {
    refused("boundary = [{on = [[0.5, 0], [0.5, 1]], dirichlet = 0}]", "matches no part");
    refused("boundary = [{on = 'river', dirichlet = 0}]", "river");
    refused("quantity = [{name = 'Q', kind = 'flux', on = [[2, 0], [2, 1]]}]", "matches no part");
}

#[test]
fn goal_well_or_zone_outside_the_domain_is_refused() {
    refused("quantity = [{name = 'Q', kind = 'point', at = [2, 2]}]", "the point (2, 2) lies outside the domain");
    refused("quantity = [{name = 'Q', kind = 'average', box = [[1, 0], [2, 1]]}]", "outside the domain");
    refused("quantity = [{name = 'Q', kind = 'smoothed-box', box = [[5, 5], [6, 6]], width = 0.1}]", "outside");
    refused("well = [{at = [0.5, -0.1], rate = 1}]", "outside the domain");
    refused("zone = [{box = [[2, 2], [3, 3]], mean = 1}]", "covers no part");
}

#[test]
fn polygon_that_crosses_itself_is_refused() {
    refused("domain.polygon = [[0, 0], [1, 1], [1, 0], [0, 1]]", "crosses itself at (0.5, 0.5)");
}

#[test]
fn tangled_cell_is_refused() {
    let sandbox = Sandbox::new();
    let nodes = "$Nodes\n4\n1 0 0 0\n2 1 0 0\n3 1 1 0\n4 0 1 0\n$EndNodes";
    let elements = "$Elements\n1\n7 3 2 0 1 1 2 4 3\n$EndElements";
    sandbox.write("bow.msh", format!("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n{nodes}\n{elements}\n"));
    assert!(refused_in(&sandbox, "domain.mesh = 'bow.msh'", "tangled").contains("element 7"));
}

#[test]
fn expression_that_is_not_finite_is_refused() {
    for line in [
        "equation.source = 'sqrt(x - 0.5)'",
        "field.mean = 'log(y - 0.5)'",
        "field.modes = ['1', 'acos(2 * x)']",
        "zone = [{box = [[0, 0], [0.5, 1]], source = 'log(-x)'}]",
        "boundary = [{on = 'left', dirichlet = '1 / x'}]",
        "boundary = [{on = 'left', dirichlet = 0}, {on = 'top', neumann = 'log(1 - y)'}]",
        "boundary = [{on = 'left', robin = {conductance = 1, value = 'sqrt(-1 - y)'}}]",
        "quantity = [{name = 'Q', kind = 'integral', weight = 'exp(1000 * x + 500)'}]",
    ] {
        refused(line, "finite");
    }
}

#[test]
fn measurements_that_contradict_each_other_are_refused() {
    let sandbox = Sandbox::new();
    sandbox.write("cores.csv", "x,y,log_a\n0.2,0.3,1\n0.7,0.7,0\n0.2,0.3,-1\n");
    refused_in(&sandbox, "field = {kernel = 'gaussian', length = 1, measurements = 'cores.csv'}", "contradict");
}

#[test]
fn infinite_quantities_are_refused() {
    let jump = "quantity = [{name = 'Q', kind = 'flux', on = 'left'}]
        boundary = [{on = 'all', dirichlet = 0}, {on = 'left', dirichlet = 1}]";
    let well = "quantity = [{name = 'Q', kind = 'point', at = [0.3, 0.4]}]
        well = [{at = [0.3, 0.4], rate = 1}]
        boundary = [{on = 'all', dirichlet = 0}]";
    for problem in [jump, well] {
        let sandbox = Sandbox::new();
        sandbox.write("problem.toml", format!("{problem}\n{}", SOUND[0]));
        sandbox.mlqmc(&["run", "problem.toml"]).exits(2).says("infinite").says("problem.toml:1:");
    }
}
