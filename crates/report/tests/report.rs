//! The crate as its users see it: any names and any numbers go in, and sound documents come out.

use report::run::{
    Answer, Contribution, Distribution, Draw, File, Kriging, LevelMesh, LevelSummary, Pictures, Provenance, Run,
    Shortfall, Spectrum,
};
use report::site::{Face, Mark, Part, Place};
use report::{Axis, Bars, HeatMap, Map, Page, Palette, PlaneMesh, Plot, Series, Site, Values};

/// A name that would open an element, close an attribute and start an entity if it were not escaped.
const MARKUP: &str = "<u a='\"'>&x\u{1}";
const ESCAPED: &str = "&lt;u a='&quot;'&gt;&amp;x";

/// The unit square in `n × n` cells.
fn square(n: u32) -> (PlaneMesh, Vec<[f64; 3]>) {
    let at = |i: u32| [i % (n + 1), i / (n + 1), 0].map(|step| f64::from(step) / f64::from(n));
    let vertices: Vec<[f64; 3]> = (0..(n + 1) * (n + 1)).map(at).collect();
    let cells: Vec<[u32; 8]> =
        (0..n * n).map(|cell| cell + cell / n).map(|v| [v, v + 1, v + n + 1, v + n + 2, 0, 0, 0, 0]).collect();
    (PlaneMesh::from_cells(2, &vertices, &cells), vertices)
}

fn site(name: &str, dimension: usize, scale: f64) -> Site {
    let vertices: Vec<_> = (0..8).map(|c| [c & 1, c >> 1 & 1, c >> 2].map(|x| scale * f64::from(x))).collect();
    let line = vec![vertices.clone()];
    let point = vertices[3];
    let places = [
        Place::Zone(line.clone()),
        Place::Region(line),
        Place::Point(point),
        Place::Flux(vec![0]),
        Place::Sinks(vec![point]),
        Place::Measurements(vec![point]),
    ];
    let faces = [[0, 2, 6, 4], [1, 3, 7, 5], [0, 1, 5, 4], [2, 3, 7, 6]];
    Site {
        dimension,
        vertices,
        faces: faces.into_iter().map(|corners| Face { corners, part: (corners[0] == 0).then_some(0) }).collect(),
        parts: vec![Part { name: name.into(), is_fixed: true }],
        marks: places.into_iter().map(|place| Mark { name: name.into(), place }).collect(),
    }
}

/// A run with every section, in which every text is `name` and every number is `a` or `b`.
fn run(name: &str, dimension: usize, [a, b]: [f64; 2]) -> Run {
    let term = |mean| Contribution { mean, deviation: b, standard_error: a, error_estimate: Some(b) };
    let answer = Answer {
        name: name.into(),
        meaning: name.into(),
        mean: a,
        rmse: b,
        tolerance: a,
        bias: b,
        quadrature_error: a,
        standard_error: b,
        interval: [a, b],
        shortfall: Some(Shortfall { cause: name.into(), reachable: b }),
        terms: [a, b, a].map(term).into(),
        distribution: Some(Distribution {
            std: [a, b],
            quantiles: vec![[0.5, a, b]],
            exceeds: vec![[a, 0.5, b]],
            relative_tolerance: 0.01,
            converged: false,
            curve: vec![[a, 0.1], [b, 0.9]],
            edges: vec![a, b],
            probabilities: vec![1.0],
        }),
    };
    let values = Values::Vertices(vec![a, b, a, b]);
    let mesh = square(1).0;
    let grid = Values::Grid { columns: 2, values: vec![a, b, b, a] };
    Run {
        answers: vec![answer; dimension - 1],
        warnings: vec![name.into()],
        is_random: true,
        problem: vec![(name.into(), name.into())],
        site: Some(site(name, dimension, b)),
        pictures: Some(Pictures {
            canvas: mesh.clone(),
            meshes: vec![LevelMesh { level: 0, unknowns: 4, degree: 1, mesh }],
            draws: vec![Draw { name: name.into(), log_a: grid, u: Some(values.clone()) }],
            kriging: Some(Kriging { mean: values.clone(), deviation: values, places: vec![[a, b]] }),
            note: name.into(),
            ..Pictures::default()
        }),
        spectrum: Some(Spectrum { eigenvalues: vec![a, b], energy: a, is_whole: false }),
        distribution_levels: (0..3)
            .map(|index| LevelSummary { index, unknowns: 10 << index, degree: 1 + index, samples: 8, cost: a })
            .collect(),
        levels: (0..3)
            .map(|index| LevelSummary { index, unknowns: 10 << index, degree: 1 + index, samples: 8, cost: a })
            .collect(),
        method: vec![(name.into(), name.into())],
    }
}

fn document(run: &Run, name: &str) -> String {
    let provenance = Provenance {
        title: name.into(),
        program: name.into(),
        command: name.into(),
        files: vec![File { name: name.into(), bytes: 1, hash: name.into() }],
        stages: vec![(name.into(), name.into())],
        notes: vec![name.into()],
        text: name.into(),
    };
    provenance.finish(run.page())
}

/// The names of a document's tags, in order.
fn tags(document: &str) -> Vec<&str> {
    document.split('<').skip(1).filter_map(|tag| tag.split([' ', '>']).next()).collect()
}

#[test]
fn a_name_adds_no_element_to_the_report() {
    for dimension in [2, 3] {
        let [plain, marked] = ["name", MARKUP].map(|name| document(&run(name, dimension, [1.0, 2.0]), name));
        assert_eq!(tags(&marked), tags(&plain));
        assert_eq!(
            marked.matches(ESCAPED).count(),
            plain.to_lowercase().matches("name").count() - 1,
            "but for <meta name>"
        );
    }
}

#[test]
fn a_name_stays_text_in_every_kind_of_figure() {
    let axis = || Axis::linear(MARKUP);
    let points = [[1.0, 1.0], [2.0, 4.0]];
    let mesh = square(1).0;
    let values = Values::Cells(vec![1.0]);
    let plot = Plot::new(axis(), axis()).series(Series::line(MARKUP, points)).slope(1.0, MARKUP).vertical(1.0, MARKUP);
    for figure in [
        plot.title(MARKUP).svg(),
        Bars::new(axis(), [MARKUP]).series(MARKUP, [1.0]).limit(1.0, MARKUP).title(MARKUP).svg(),
        HeatMap::new(axis(), axis(), [0.0, 1.0], [0.0, 1.0], 1, [1.0], MARKUP).title(MARKUP).svg(),
        Map::of(&mesh).field(&values, axis(), Palette::Water).title(MARKUP).svg(),
    ] {
        let svg = figure.as_str();
        assert!(svg.contains(ESCAPED) && !svg.contains("<u") && !svg.contains("&x") && !svg.contains('\u{1}'), "{svg}");
    }
}

#[test]
fn a_link_names_a_file_beside_the_page() {
    let html = Page::new("").links([("a", "//host/a b.csv"), ("b", "mailto:b")]).html();
    assert!(html.contains(r#"href="host/a%20b.csv""#) && html.contains(r#"href="mailto%3Ab""#), "{html}");
}

#[test]
fn any_numbers_can_be_drawn() {
    let numbers = [0.0, -1.0, 1.0 + f64::EPSILON, 1.0, 5e-324, f64::MAX, f64::NEG_INFINITY, f64::NAN];
    for (index, pair) in numbers.iter().flat_map(|&a| numbers.map(|b| [a, b])).enumerate() {
        let html = document(&run("Q", 2 + index % 3 / 2, pair), "Q");
        let attributes = html.split("=\"").skip(1).filter_map(|rest| rest.split('"').next());
        for value in attributes.filter(|value| !value.starts_with("data:")) {
            assert!(!value.contains("NaN") && !value.contains("inf"), "{pair:?} gives the attribute {value}");
        }
    }
}

#[test]
fn a_missed_tolerance_is_said_before_the_value() {
    let mut run = run("Q", 2, [0.125, 0.5]);
    let html = document(&run, "file");
    let warning = html.find("Not converged: the tolerance was not reached for Q (about 0.5 is within reach)");
    assert!(warning.is_some() && warning < html.find("0.12 ± 0.50"), "{html}");
    run.answers[0].shortfall = None;
    assert!(!document(&run, "file").contains("not reached"));
}

#[test]
fn a_drawing_stays_small_however_fine_the_mesh() {
    let (mesh, vertices) = square(500);
    let values = Values::Vertices(vertices.iter().map(|[x, y, _]| (3.0 * x).sin() * y).collect());
    let field = Map::of(&mesh).field(&values, Axis::linear("u"), Palette::Water).contours();
    for map in [field, Map::of(&mesh).edges()] {
        let bytes = map.svg().as_str().len();
        assert!(bytes < 250_000, "{bytes} bytes for 250,000 cells");
    }
}
