//! Problems without an answer.

use crate::{FIXED, assert_refused, build, read};

const SQUARE: &str = "domain.box = [[0, 0], [1, 1]]";
const FRAME: &str = "domain = {polygon = [[0, 0], [9, 0], [9, 8], [0, 9]], holes = [[[3, 3], [6, 3], [6, 6], [3, 6]]]}";

#[track_caller]
fn refused(lines: &[&str], key: &str, cause: &str) {
    let (pde, goals) = read(&lines.join("\n"));
    assert_refused(build(&pde, &goals), key, cause);
}

#[test]
fn level_of_u_must_be_fixed_on_every_piece() {
    for entries in [
        "{on = 'all', neumann = 0}",
        "{on = 'all', robin = {conductance = 0, value = 1}}",
        "{on = 'left', dirichlet = 0}, {on = 'all', neumann = 0}",
    ] {
        refused(&[SQUARE, &format!("boundary = [{entries}]")], "boundary", "u is not determined");
    }
    for boxes in [
        "[[0, 0], [1, 1]], [[2, 0], [3, 1]]",
        "[[0, 0], [1, 1]], [[1, 1], [2, 2]]",
        "[[0, 0, 0], [1, 1, 1]], [[1, 1, 0], [2, 2, 1]]",
    ] {
        let domain = format!("domain.boxes = [{boxes}]");
        refused(&[&domain, "boundary = [{on = 'left', dirichlet = 0}]"], "domain", "connected piece");
    }
}

#[test]
fn boundary_part_must_match_something() {
    for (domain, on) in [
        (SQUARE, "[[0, 0.5], [1, 0.5]]"),
        (SQUARE, "[[0, 0], [1, 1]]"),
        (SQUARE, "[[2, 0], [3, 0]]"),
        (SQUARE, "[[0, 0], [1, 0], [0.5, 0.5]]"),
        (SQUARE, "[[0, 0.01], [1, 0.01]]"),
        (FRAME, "'top'"),
        ("domain.box = [[0, 0, 0], [1, 1, 1]]", "[[0, 0, 0.5], [1, 1, 0.5]]"),
        ("domain.box = [[0, 0, 0], [1, 1, 1]]", "[[0, 0, 2], [1, 1, 2]]"),
        ("domain.box = [[0, 0, 0], [1, 1, 1]]", "[[1, 0, 1], [2, 1, 1]]"),
    ] {
        let boundary = format!("boundary = [{{on = 'all', dirichlet = 0}}, {{on = {on}, neumann = 1}}]");
        refused(&[domain, &boundary], "boundary[1].on", "matches no part");
        let flux = format!("quantity = [{{name = 'F', kind = 'flux', on = {on}}}]");
        refused(&[domain, FIXED, &flux], "quantity[0].on", "matches no part");
    }
}

#[test]
fn flux_must_not_name_an_entry_that_is_overridden() {
    let boundary = "boundary = [{name = 'river', on = 'left', dirichlet = 1}, {on = 'all', dirichlet = 0}]";
    refused(
        &[SQUARE, boundary, "quantity = [{name = 'F', kind = 'flux', on = 'river'}]"],
        "quantity[0].on",
        "override",
    );
}

#[test]
fn polygon_must_be_simple() {
    for (vertices, cause) in [
        ("[[0, 0], [1, 1], [1, 0], [0, 1]]", "crosses itself at (0.5, 0.5)"),
        ("[[0, 0], [2, 0], [2, 2], [1, 0], [0, 2]]", "touches itself at (1, 0)"),
        ("[[0, 0], [2, 0], [1, 0], [1, 1]]", "touches itself"),
        ("[[0, 0], [1, 1], [2, 0], [2, 2], [1, 1], [0, 2]]", "touches itself at (1, 1)"),
        ("[[0, 0], [1, 1], [3, 3]]", "no area"),
    ] {
        refused(&[&format!("domain.polygon = {vertices}"), FIXED], "domain.polygon", cause);
        refused(&[SQUARE, FIXED, &format!("zone = [{{polygon = {vertices}, mean = 1}}]")], "zone[0].polygon", cause);
    }
}

#[test]
fn holes_must_lie_inside_and_apart() {
    for (hole, cause) in [
        ("[[8, 1], [10, 1], [8, 2]]", "crosses the outline"),
        ("[[8, 1], [9, 1], [8, 2]]", "touches the outline"),
        ("[[11, 1], [12, 1], [11, 2]]", "outside the polygon"),
        ("[[5, 4], [7, 4], [7, 5]]", "crosses hole 1"),
        ("[[4, 4], [5, 4], [5, 5]]", "inside hole 1"),
        ("[[1, 1], [2, 2], [2, 1], [1, 2]]", "crosses itself"),
    ] {
        refused(&[&FRAME.replace("]]]}", &format!("]], {hole}]}}")), FIXED], "domain.holes[1]", cause);
    }
}

#[test]
fn zones_wells_and_goals_must_lie_in_the_domain() {
    for aabb in
        ["[[10, 0], [11, 1]]", "[[9, 0], [11, 1]]", "[[4, 4], [5, 5]]", "[[3, 3], [6, 6]]", "[[8, 8.5], [9, 9]]"]
    {
        refused(&[FRAME, FIXED, &format!("zone = [{{box = {aabb}, mean = 1}}]")], "zone[0].box", "covers no part");
        let average = format!("quantity = [{{name = 'Q', kind = 'average', box = {aabb}}}]");
        refused(&[FRAME, FIXED, &average], "quantity[0].box", "outside the domain");
    }
    for at in ["[9.01, 1]", "[4, 4]", "[8.9, 8.9]"] {
        refused(&[FRAME, FIXED, &format!("well = [{{at = {at}, rate = 1}}]")], "well[0].at", "outside the domain");
        let point = format!("quantity = [{{name = 'Q', kind = 'point', at = {at}}}]");
        refused(&[FRAME, FIXED, &point], "quantity[0].at", "outside the domain");
    }
    let smoothed = "quantity = [{name = 'Q', kind = 'smoothed-box', box = [[2, 2], [3, 3]], width = 0.1}]";
    refused(&[SQUARE, FIXED, smoothed], "quantity[0].box", "outside the domain");
    let cube = "domain.box = [[0, 0, 0], [1, 1, 1]]";
    refused(&[cube, FIXED, "zone = [{box = [[0, 0, 1], [1, 1, 2]], mean = 1}]"], "zone[0].box", "covers no part");
}

#[test]
fn geometry_must_be_within_the_reach_of_floating_point() {
    refused(&["domain.box = [[0, 0], [1e-80, 1e-80]]", FIXED], "domain", "measures");
    refused(&["domain.box = [[1e15, 0], [1.000000000000001e15, 1]]", FIXED], "domain", "rounding");
    refused(&["domain.box = [[0, 0], [1, 1e-12]]", FIXED], "domain.boxes[0]", "too thin");
}

#[test]
fn solid_must_not_be_pinched_to_an_edge() {
    let domain = "domain.boxes = [[[0, 0, 0], [2, 2, 1]], [[0, 0, 1.4], [2, 2, 2.4]],
                                  [[0, 0, 1], [1, 1, 1.4]], [[1, 1, 1], [2, 2, 1.4]]]";
    refused(&[domain, FIXED], "domain.boxes", "only along an edge");
}
