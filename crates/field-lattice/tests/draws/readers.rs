//! What must not change a draw, and what a draw may cost.

use artifact::Store;
use field_lattice::{Reader, Resolution, Sample};
use problem::{Point, ProblemFile};
use sampler::Tail;

use super::{SQUARE, draws, field, in_unit_0};

const ROUGH: &str = "field = { kernel = 'exponential', length = 0.1 }";

fn grid(count: usize, step: f64, origin: [f64; 2]) -> Vec<Point> {
    (0..count * count)
        .map(|i| [origin[0] + step * (i % count) as f64, origin[1] + step * (i / count) as f64, 0.0])
        .collect()
}

fn largest_difference(first: &[f64], second: &[f64]) -> f64 {
    first.iter().zip(second).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
}

#[test]
fn a_value_depends_neither_on_the_other_points_nor_on_the_other_samples() {
    for kernel in ["exponential", "separable-exponential"] {
        let field = field(SQUARE, &ROUGH.replace("exponential", kernel), "");
        let resolution = Resolution::new(&field, 1e-5);
        let points = in_unit_0(&grid(48, 1.0 / 48.0, [0.0; 2]));
        let all = draws(&field, &Reader::at_points(&resolution, &points, 0.004), 9);
        let few = Reader::at_points(&resolution, &points[1000..1003], 0.004);
        assert_eq!(draws(&field, &few, 9)[8], all[8][1000..1003]);
        // One lane has no fused products.
        assert!(largest_difference(&draws(&field, &few, 1)[0], &all[0][1000..1003]) < 1e-12);
    }
}

#[test]
fn a_draw_does_not_depend_on_the_units_or_the_origin() {
    let on_a_map = field("[[500000, 4000000], [501000, 4001000]]", &ROUGH.replace("0.1", "100"), "");
    let unit = field(SQUARE, ROUGH, "");
    // Modes of equal variance may swap with rounding, so this compares the bands and the first mode.
    let mut inputs = vec![0.0; unit.inputs()];
    inputs[0] = 1.0;
    let sample = [Sample { inputs: &inputs, tail: None }];
    let values = |field, scale: f64, origin, tail| {
        let reader =
            Reader::at_points(&Resolution::new(field, 1e-4), &in_unit_0(&grid(8, 0.1 * scale, origin)), 0.003 * scale);
        reader.draws(&[Sample { tail, ..sample[0] }]).remove(0)
    };
    let moved = [500_000.0, 4_000_000.0];
    assert!(largest_difference(&values(&unit, 1.0, [0.0; 2], None), &values(&on_a_map, 1e3, moved, None)) < 1e-7);
    // The modes beyond the inputs, which may swap too, have a standard deviation of about 0.02.
    let tail = Some(Tail::new(7));
    let whole = values(&unit, 1.0, [0.0; 2], tail);
    assert!(largest_difference(&whole, &values(&on_a_map, 1e3, moved, tail)) < 0.2);
    assert!(largest_difference(&whole, &values(&unit, 1.0, [0.0; 2], Some(Tail::new(8)))) > 1.0);
}

#[test]
fn the_work_follows_the_points_and_the_octaves_and_not_the_finest_lattice() {
    let field = field(SQUARE, ROUGH, "");
    let resolution = Resolution::new(&field, 1e-12);
    let work = |count: usize, side: f64| {
        Reader::at_points(&resolution, &in_unit_0(&grid(count, side, [0.0; 2])), side).operations()
    };
    assert!(work(8, 1e-9) < 4.0 * work(8, 1e-4));
    assert!((3.0..5.0).contains(&(work(256, 1.0 / 256.0) / work(128, 1.0 / 128.0))));
}

#[test]
fn a_stored_field_gives_the_same_draws_and_a_changed_one_is_built_anew() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path()).unwrap();
    let stage = |overrides: &[String]| {
        let text = format!(
            "domain.box = {SQUARE}\nboundary = [{{ on = 'all', dirichlet = 0 }}]\nquantity = [{{ name = 'q', kind = 'integral' }}]\n{ROUGH}"
        );
        field_lattice::stage(&store, ProblemFile::parse("test.toml", &text, overrides).unwrap().problem.pde().unwrap())
            .unwrap()
    };
    let [built, loaded] = [stage(&[]), stage(&["equation.source=1".into()])];
    assert!(!built.cached && loaded.cached && !stage(&["field.length=0.2".into()]).cached);
    let points = in_unit_0(&grid(4, 0.2, [0.0; 2]));
    let [first, second] = [built, loaded]
        .map(|field| draws(&field, &Reader::at_points(&Resolution::new(&field, 1e-3), &points, 0.01), 2));
    assert_eq!(first, second);
}
