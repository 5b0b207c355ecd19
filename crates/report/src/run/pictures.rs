//! Meshes, and draws of the field with their solutions.

use crate::chart::axis::Axis;
use crate::extent::extent;
use crate::map::drawing::Map;
use crate::map::plane::PlaneMesh;
use crate::map::values::Values;
use crate::page::Page;
use crate::round::{grouped, number};
use crate::svg::canvas::Svg;
use crate::svg::colour::Palette;

/// The width of a map in a row of three, and in a shorter one.
const WIDTHS: [u32; 2] = [330, 480];

/// What is drawn in the plane: the domain, or a cut through it.
#[derive(Clone, Debug, Default)]
pub struct Pictures {
    /// In three dimensions, the axis that is normal to the cut, and the coordinate on it.
    pub cut: Option<(usize, f64)>,
    /// The border of the domain.
    pub outline: Vec<Vec<[f64; 2]>>,
    /// Some of the meshes, coarsest first.
    pub meshes: Vec<LevelMesh>,
    /// The cells that the solutions are given on: those of the last mesh, divided where their degree is above 1.
    pub canvas: PlaneMesh,
    /// The unknowns of the finest mesh in use, which may be too fine to draw.
    pub most_unknowns: usize,
    /// Realisations on the last of the meshes.
    pub draws: Vec<Draw>,
    /// What is known of the field, if it was measured.
    pub kriging: Option<Kriging>,
    /// What else the reader should know about the draws.
    pub note: String,
}

/// The mesh of one level, in the plane.
#[derive(Clone, Debug)]
pub struct LevelMesh {
    /// The level's index in the hierarchy.
    pub level: usize,
    /// The unknowns of the whole mesh, also if only a cut is drawn.
    pub unknowns: usize,
    /// The highest degree of its elements.
    pub degree: usize,
    /// The cells, or the cut through them.
    pub mesh: PlaneMesh,
}

/// One realisation.
#[derive(Clone, Debug)]
pub struct Draw {
    /// The title of the realisation's figures.
    pub name: String,
    /// The logarithm of the coefficient.
    pub log_a: Values,
    /// The solution, unless it was too expensive to compute.
    pub u: Option<Values>,
}

/// The law of `log a`, given its measurements.
#[derive(Clone, Debug)]
pub struct Kriging {
    /// The conditional mean.
    pub mean: Values,
    /// The conditional standard deviation.
    pub deviation: Values,
    /// The places of the measurements.
    pub places: Vec<[f64; 2]>,
}

impl Pictures {
    pub(super) fn sections(&self, mut page: Page, is_random: bool) -> Page {
        let Some(LevelMesh { level, unknowns, .. }) = self.meshes.last() else { return page };
        let mesh = &self.canvas;
        let cut = self.cut.map_or(String::new(), |(axis, at)| {
            let [normal, across, up] = [["x", "y", "z"], ["y", "x", "z"], ["z", "x", "y"]][axis.min(2)];
            format!(" Shown is the slice at {normal} = {}, with {across} to the right and {up} upwards.", number(at, 9))
        });
        let finest = if self.most_unknowns > *unknowns {
            format!(" The finest, with {} unknowns, is not drawn.", grouped(self.most_unknowns as u64))
        } else {
            String::new()
        };
        page = page.heading("Meshes").figures(self.mesh_maps(), format!("Meshes of the levels in use.{finest}{cut}"));

        page = page.heading(if is_random { "Field and solution" } else { "Solution" });
        if let Some(kriging) = &self.kriging {
            let caption = format!("The field, given its measurements (circles).{cut}");
            page = page.figures(self.kriging_maps(kriging, mesh), caption);
        }
        let what = if is_random { "Draws of log a and their solutions u" } else { "The solution u" };
        let caption = if self.draws.iter().any(|draw| draw.u.is_some()) {
            format!("{what}, computed on level {level}.{cut} {}", self.note)
        } else {
            format!("The field log a. The mesh is too large to solve for a picture.{cut} {}", self.note)
        };
        page.figures(self.draw_maps(mesh), caption.trim_end())
    }

    fn mesh_maps(&self) -> impl Iterator<Item = Svg> {
        self.meshes.iter().map(|LevelMesh { level, unknowns, degree, mesh }| {
            let degree = if *degree > 1 { format!(", degree ≤ {degree}") } else { String::new() };
            let title = format!("Level {level}: {} unknowns{degree}", grouped(*unknowns as u64));
            self.map(mesh, self.meshes.len()).edges().title(title).svg()
        })
    }

    fn kriging_maps(&self, kriging: &Kriging, mesh: &PlaneMesh) -> [Svg; 2] {
        let map = || self.map(mesh, 2).points(&kriging.places);
        [
            map().field(&kriging.mean, Axis::linear("mean of log a"), Palette::Viridis).svg(),
            map().field(&kriging.deviation, Axis::linear("standard deviation of log a"), Palette::Water).svg(),
        ]
    }

    /// A row of fields over a row of solutions, each on one colour scale. A field that is the same everywhere is left
    /// out.
    fn draw_maps(&self, mesh: &PlaneMesh) -> Vec<Svg> {
        let fields: Vec<_> = self.draws.iter().map(|draw| (draw, &draw.log_a)).collect();
        let solutions: Vec<_> = self.draws.iter().filter_map(|draw| Some((draw, draw.u.as_ref()?))).collect();
        let mut figures = Vec::new();
        for (label, palette, row) in [("log a", Palette::Viridis, fields), ("u", Palette::Water, solutions)] {
            let [low, high] = extent(row.iter().flat_map(|(_, values)| values.within(mesh))).unwrap_or_default();
            if low < high || label == "u" || self.draws.iter().all(|draw| draw.u.is_none()) {
                figures.extend(row.into_iter().map(|(draw, values)| {
                    let axis = Axis::linear(label).including(low).including(high).range(low, high);
                    self.map(mesh, self.draws.len()).field(values, axis, palette).contours().title(&draw.name).svg()
                }));
            }
        }
        figures
    }

    fn map<'a>(&'a self, mesh: &'a PlaneMesh, in_row: usize) -> Map<'a> {
        Map::of(mesh).width(WIDTHS[usize::from(in_row < 3)]).outline(&self.outline)
    }
}
