//! `--set` does what the same edit of the file would do.

use crate::{EVERYTHING, SQUARE, WELLS, problem, read, refused};

#[test]
fn an_override_equals_the_edit_that_it_stands_for() {
    for (assignment, before, after) in [
        ("estimator.seed=2", "seed = 7", "seed = 2"),
        (" estimator.seed = 18446744073709551615 ", "seed = 7", "seed = 18446744073709551615"),
        ("estimator.points=sobol", "\"random\"", "\"sobol\""),
        ("estimator.tolerance=unset", "tolerance = 1e-6", ""),
        ("field.variance=.5", "0.75", "0.5"),
        ("field.length=[1, 3]", "[2, 0.5]", "[1, 3]"),
        ("field.length[1]=3", "[2, 0.5]", "[2, 3]"),
        ("field.energy=0.5", "terms = 40", "energy = 0.5"),
        ("field.kernel=gaussian", "\"matern\"\nsmoothness = 1.5", "\"gaussian\""),
        ("equation.source=x >= 1", "1 + x*y", "x >= 1"),
        ("equation.source=2-1", "1 + x*y", "1"),
        ("quantity.mass.weight=sin(y)", "weight = \"x\"", "weight = \"sin(y)\""),
        ("quantity.plot 2.1.relative_tolerance=0.1", "0.02", "0.1"),
        ("quantity.\"plot 2.1\".relative_tolerance=0.1", "0.02", "0.1"),
        ("quantity[3].exceeds=[1, 2]", "exceeds = 2", "exceeds = [1, 2]"),
        ("boundary.rivière.robin.value=4", "value = 3", "value = 4"),
        ("boundary[1].dirichlet=1", "neumann = 0.5", "dirichlet = 1"),
        ("well.north=unset", "[[well]]\nname = \"north\"\nat = [3, 2.5]\nrate = -0.25", ""),
        ("well[1]={at = [1, 0.5], rate = 1}", "[mesh]", "[[well]]\nat = [1, 0.5]\nrate = 1\n[mesh]"),
    ] {
        assert_eq!(EVERYTHING.matches(before).count(), 1, "{before}");
        assert_eq!(problem(EVERYTHING, &[assignment]), problem(EVERYTHING.replace(before, after), &[]), "{assignment}");
    }
}

#[test]
fn overrides_make_tables_and_the_last_one_holds() {
    let built = problem(SQUARE, &["mesh.ratio=3", "boundary[0].on=all", "boundary[0].dirichlet=1", "mesh.ratio=4"]);
    assert_eq!(built, problem(format!("{SQUARE}[mesh]\nratio = 4\n[[boundary]]\non = 'all'\ndirichlet = 1"), &[]));
}

#[test]
fn displacing_a_key_of_the_file_is_reported() {
    let file = read(EVERYTHING, WELLS, &["field.energy=0.5"]).unwrap();
    assert_eq!(file.warnings(), ["--set field.energy takes the place of the file's `terms`"]);
    refused(read(EVERYTHING, WELLS, &["field.terms=3", "field.energy=0.5"]), "exclude each other");
}

#[test]
fn a_faulty_override_is_refused_as_such() {
    for (assignment, words) in [
        ("estimator.seed", "needs a key and a value"),
        ("estimator.seed=", "the value is missing"),
        ("estimator.sed=2", "did you mean `seed`?"),
        ("seed=2", "belongs under [estimator]"),
        ("estimator..seed=2", "a key is missing"),
        ("estimator.seed.x=2", "one value, without parts"),
        ("estimator.seed=1.5", "whole number"),
        ("estimator.tolerance=NaN", "finite"),
        ("estimator.tolerance=Infinity", "finite"),
        ("estimator.tolerance=1e999", "finite"),
        ("estimator.tolerance=1e-999", "positive"),
        ("estimator.tolerance=-1", "positive"),
        ("field.mean=nan", "finite"),
        ("field.length=[1, inf]", "finite"),
        ("field.modes=unset", "is not set"),
        ("quantity.heat.at=[1, 1]", "did you mean `head`?"),
        ("quantity.tolerance=1", "write quantity.NAME.key"),
        ("zone[3].mean=1", "zone[2] adds one"),
        ("zone[2]=unset", "no such entry"),
        ("boundary[0].on=[left, top]", "need quotes"),
    ] {
        let error = refused(read(EVERYTHING, WELLS, &[assignment]), words);
        assert!(error.to_string().contains("┌─ --set"), "{error}");
    }
}
