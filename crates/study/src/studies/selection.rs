//! The mesh that each sample selects, the jumps that this makes, and what they do to quasi-Monte Carlo.

use report::{Axis, HeatMap, Plot, Series, Table};
use serde::{Deserialize, Serialize};

use super::plots::against_points;
use crate::document::{Document, Findings, rate, tolerance};
use crate::error::{Result, require};
use crate::lab::context::{Lab, REPLICATES};
use crate::lab::experiment::Experiment;
use crate::lab::moments::Moments;
use crate::lab::profiles::{Profile, Profiler};
use crate::subject::{Family, Subject};

/// The most meshes that a sample may select from.
const MESHES: usize = 9;
/// The maps span this many standard deviations to each side, in at most this many tiles.
const MAP_RANGE: f64 = 3.0;
const MOST_TILES: usize = 128;

artifact::record!(Selection, "study-selection", 1);

/// The difference is `Q(y; TOL₁) − Q(y; TOL₀)`. The first parameter is the constant term, if there is one.
#[derive(Serialize, Deserialize)]
pub(crate) struct Selection {
    tolerances: [f64; 2],
    normaliser: f64,
    meshes: usize,
    interpolated: bool,
    /// The number of tiles along each side of the maps, whose rows run along the first parameter.
    tiles: usize,
    /// `K(y, TOL₀)`.
    mesh_map: Vec<usize>,
    difference_map: Vec<f64>,
    /// The difference on the selected meshes.
    pub(crate) selected: Moments,
    /// The difference without its jumps, but with the same tails.
    pub(crate) ramped: Moments,
    /// `Q₁ − Q₀`.
    fixed: Moments,
    /// The difference with the constant term integrated out.
    integrated: Option<Moments>,
}

pub(crate) fn measure(lab: &Lab, subject: &Subject) -> Result<Selection> {
    let experiment = lab.own(subject)?;
    require(experiment.family() != Family::Given, "an external model gives no error estimate for each sample")?;
    let inputs = experiment.model().dimension();
    let parameters = inputs + usize::from(experiment.constant_rate() != 0.0);
    require(parameters >= 2, "it maps two random parameters, and the field has fewer. Give it more terms or modes")?;
    experiment.require_levels()?;
    let profiler = Profiler::new(&experiment, MESHES)?;
    let key = profiler.key("selection")?.param("first tolerance", &subject.first_tolerance);
    experiment.cached(&key, "mesh selection", || Selection::new(&experiment, &profiler, parameters))
}

/// For each row of parameters, the factor from the constant term and the profile of the other inputs.
fn samples(
    experiment: &Experiment,
    profiler: &Profiler,
    rows: &[f64],
    parameters: usize,
) -> Result<Vec<(f64, Profile)>> {
    let constant = parameters - experiment.model().dimension();
    let inputs: Vec<f64> = rows.chunks(parameters).flat_map(|row| &row[constant..]).copied().collect();
    let scales = rows.chunks(parameters).map(|row| (experiment.constant_rate() * row[0]).exp());
    Ok(scales.zip(profiler.profiles(&inputs)?).collect())
}

/// The middle of a tile.
fn coordinate(tile: usize, tiles: usize) -> f64 {
    MAP_RANGE * ((2 * tile + 1) as f64 / tiles as f64 - 1.0)
}

impl Selection {
    fn new(experiment: &Experiment, profiler: &Profiler, parameters: usize) -> Result<Self> {
        let first = profiler.first_tolerance()?;
        require(first > 0.0 && profiler.criterion.normaliser() > 0.0, "the meshes make no error in this quantity")?;
        let tolerances = [first, first / 2.0];
        let difference = |(scale, profile): &(f64, Profile)| {
            profile.selected(tolerances[1], *scale) - profile.selected(tolerances[0], *scale)
        };

        let tiles = profiler.samples.isqrt().min(MOST_TILES);
        let mut grid = vec![0.0; tiles * tiles * parameters];
        for (tile, row) in grid.chunks_mut(parameters).enumerate() {
            row[0] = coordinate(tile % tiles, tiles);
            row[1] = coordinate(tile / tiles, tiles);
        }
        let grid = samples(experiment, profiler, &grid, parameters)?;

        let sobol = samples(experiment, profiler, &profiler.points(parameters), parameters)?;
        let moments = |of: &dyn Fn(&(f64, Profile)) -> f64| Moments::of(sobol.iter().map(of).collect(), REPLICATES);
        let integrated = |profile: &Profile, tolerance: f64| {
            let weights = profiler.criterion.weights(&profile.errors, tolerance * profile.allowance, 0);
            experiment.constant_factor()
                * weights.iter().zip(&profile.values).map(|(mu, value)| mu * value).sum::<f64>()
        };
        Ok(Self {
            tolerances,
            normaliser: profiler.criterion.normaliser(),
            meshes: profiler.meshes(),
            interpolated: profiler.interpolated,
            tiles,
            mesh_map: grid.iter().map(|(scale, profile)| profile.mesh(first, *scale)).collect(),
            difference_map: grid.iter().map(difference).collect(),
            selected: moments(&difference),
            ramped: moments(&|(scale, profile)| profile.ramped(tolerances[1], *scale) - profile.ramped(first, *scale)),
            fixed: moments(&|(scale, profile)| scale * (profile.values[1] - profile.values[0])),
            integrated: (experiment.constant_rate() != 0.0)
                .then(|| moments(&|(_, profile)| integrated(profile, tolerances[1]) - integrated(profile, first))),
        })
    }

    fn integrands(&self) -> impl Iterator<Item = (&'static str, &Moments)> {
        let integrated = self.integrated.iter().map(|moments| ("selected, y₁ integrated", moments));
        [("selected meshes", &self.selected), ("ramps for jumps", &self.ramped), ("fixed meshes", &self.fixed)]
            .into_iter()
            .chain(integrated)
    }
}

impl Findings for Selection {
    fn sentences(&self) -> Vec<String> {
        let [selected, ramped, fixed] = [&self.selected, &self.ramped, &self.fixed].map(|of| rate(of.rate()));
        let rates = format!(
            "The difference converges with λ = {selected} on selected meshes, {ramped} with ramps for its jumps, and \
             {fixed} on fixed meshes."
        );
        let integrated = |of: &Moments| format!("With the constant term integrated, λ = {}.", rate(of.rate()));
        [rates].into_iter().chain(self.integrated.iter().map(integrated)).collect()
    }

    fn draw(&self, document: &mut Document) {
        let map = |values: Vec<f64>, label: &str| {
            let span = [-MAP_RANGE, MAP_RANGE];
            HeatMap::new(Axis::linear("y₁"), Axis::linear("y₂"), span, span, self.tiles, values, label)
        };
        let label = "|Q(y; TOL₁) − Q(y; TOL₀)|";
        let meshes = map(self.mesh_map.iter().map(|&mesh| mesh as f64).collect(), "mesh K").discrete();
        let jumps = map(self.difference_map.iter().map(|value| value.abs()).collect(), "size");
        let [coarse, fine] = self.tolerances.map(tolerance);
        let nodes = if self.interpolated { " Values and errors are interpolated in y₂." } else { "" };
        document.figures(
            [("mesh", meshes.title("K(y, TOL₀)").svg()), ("difference", jumps.title(label).svg())],
            &format!(
                "TOL₀ = {coarse} and TOL₁ = {fine}, among {} meshes. Further inputs are zero.{nodes}",
                self.meshes
            ),
        );

        let middle = self.difference_map.chunks(self.tiles).nth(self.tiles / 2).unwrap_or_default();
        let cut = middle.iter().enumerate().map(|(tile, &value)| [coordinate(tile, self.tiles), value]);
        let cut = Plot::new(Axis::linear("y₁"), Axis::linear("Q(y; TOL₁) − Q(y; TOL₀)")).series(Series::curve("", cut));
        let series =
            |(name, of): (&str, &Moments)| Series::line(format!("{name}, λ = {}", rate(of.rate())), of.curve());
        let rates = self.integrands().map(series).fold(against_points(), Plot::series);
        document.figures(
            [("jumps", cut.svg()), ("variance", rates.slope(-1.0, "N⁻¹").slope(-2.0, "N⁻²").svg())],
            "The difference along the middle of the map, and its convergence. With ramps it keeps its tails and loses \
             its jumps; on fixed meshes it is Q₁ − Q₀.",
        );

        let mut table = Table::new(["difference", "mean", "variance", "λ"]);
        for (name, of) in self.integrands() {
            let mean = report::Cell::with_error(of.mean, of.standard_error);
            table.push([name.into(), mean, of.variance.into(), of.rate().into()]);
        }
        document.table("rates", &table, "From 64 scramblings.");
    }
}
