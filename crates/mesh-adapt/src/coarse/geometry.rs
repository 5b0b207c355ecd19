//! The part of a problem that its coarse mesh depends on.

use artifact::Key;
use problem::{
    Aabb, Affine, Boundary, Condition, Domain, Expr, Fault, FieldSpec, FluxPart, Goal, Part, Pde, RandomSpec, Shape,
    Zone,
};

/// More slanted lines than this are not followed, since their crossings would make too many cells.
const MOST_SLANTED: usize = 32;

/// All that a coarse mesh is built from, and exactly the content of its key: shapes, and no values of data.
#[derive(Clone, Debug)]
pub struct Geometry<'a> {
    pub(super) dimension: usize,
    pub(super) domain: &'a Domain,
    /// The shape of each zone.
    pub(super) zones: Vec<&'a Shape>,
    /// The part of each `[[boundary]]` entry.
    pub(super) boundaries: Vec<BoundaryPart<'a>>,
    /// The boxes over which goals average.
    pub(super) average_boxes: Vec<Aabb>,
    /// For each plane across an axis on which the conductivity, the source or a weight jumps, the part of the bounding
    /// box below it.
    pub(super) below_jumps: Vec<Aabb>,
    /// The same for planes that are slanted in x and y, seen from above.
    pub(super) beside_jumps: Vec<Vec<[f64; 2]>>,
    /// The part of each flux goal, after the goal's index among all goals.
    pub(super) fluxes: Vec<(usize, &'a FluxPart)>,
    /// The most cells that memory allows. It is no part of the key, since a larger mesh is refused and not changed.
    pub(super) most_cells: usize,
}

/// Where a boundary condition holds.
#[derive(Clone, Copy, Debug)]
pub(super) struct BoundaryPart<'a> {
    pub on: &'a Part,
    /// Whether the condition keeps a constant from being added to `u`.
    pub fixes_constant: bool,
}

impl<'a> Geometry<'a> {
    /// Picks out what the mesh has to follow.
    pub fn new(pde: &'a Pde, goals: &'a [Goal]) -> Self {
        // The patterns list every field and variant, so that a new one does not compile until it is put in or left
        // out here. Wells and kernels have no border for a mesh to follow.
        let Pde { dimension, domain, source, zones, boundaries, field, wells: _ } = pde;
        let FieldSpec { mean, random } = field;
        let RandomSpec { modes, kernel: _, nested: _, nugget: _, constant_variance: _, measurements: _ } = random;
        let mut expressions: Vec<&Expr> = [mean, source].into_iter().chain(modes).collect();

        let mut shapes = Vec::new();
        for Zone { shape, mean, source, covariance: _ } in zones {
            shapes.push(shape);
            expressions.extend([mean, source].into_iter().flatten());
        }

        let mut average_boxes = Vec::new();
        let mut fluxes = Vec::new();
        for (index, goal) in goals.iter().enumerate() {
            match goal {
                Goal::Integral { weight } => expressions.push(weight),
                Goal::Average(region) => average_boxes.push(*region),
                Goal::Flux(part) => fluxes.push((index, part)),
                Goal::SmoothedBox { region: _, width: _ } | Goal::Point(_) => {}
            }
        }

        Self {
            dimension: *dimension,
            domain,
            zones: shapes,
            boundaries: boundaries.iter().map(BoundaryPart::new).collect(),
            average_boxes,
            below_jumps: below_jumps(&expressions, *dimension, domain.bounding_box()),
            beside_jumps: beside_jumps(&expressions, domain.bounding_box()),
            fluxes,
            most_cells: usize::MAX,
        }
    }

    /// Has a mesh of more cells refused, as early as that can be told.
    #[must_use]
    pub fn within(self, most_cells: usize) -> Self {
        Self { most_cells, ..self }
    }

    /// Checks a number of cells that the mesh has at least.
    pub(crate) fn allow(&self, cells: usize) -> Result<(), Fault> {
        if cells <= self.most_cells { Ok(()) } else { Err(self.too_large()) }
    }

    pub(super) fn too_large(&self) -> Fault {
        let message = format!("the domain needs more than the {} cells that memory allows", self.most_cells);
        Fault::new("domain", message, "simplify its outline and zones, give a coarser mesh, or allow more memory")
    }

    /// The key of the mesh that [`build`](crate::coarse::build()) makes of this geometry.
    pub fn key(&self) -> Key {
        let Self {
            dimension,
            domain,
            zones,
            boundaries,
            average_boxes,
            below_jumps,
            beside_jumps,
            fluxes,
            most_cells: _,
        } = self;
        let boundaries: Vec<_> =
            boundaries.iter().map(|&BoundaryPart { on, fixes_constant }| (on, fixes_constant)).collect();
        let key = Key::new("mesh/coarse", 2)
            .param("dimension", dimension)
            .param("domain", domain)
            .param("zone shapes", zones)
            .param("boundary parts", &boundaries)
            .param("average boxes", average_boxes)
            .param("jumps", below_jumps)
            .param("flux parts", fluxes);
        if beside_jumps.is_empty() { key } else { key.param("slanted jumps", beside_jumps) }
    }
}

impl<'a> BoundaryPart<'a> {
    fn new(Boundary { on, condition }: &'a Boundary) -> Self {
        let fixes_constant = match condition {
            Condition::Dirichlet(_) => true,
            Condition::Neumann(_) => false,
            Condition::Robin { conductance, value: _ } => conductance.as_constant() != Some(0.0),
        };
        Self { on, fixes_constant }
    }
}

/// For each plane within `bounds` on which an expression jumps, the part of `bounds` below it.
fn below_jumps(expressions: &[&Expr], dimension: usize, bounds: Aabb) -> Vec<Aabb> {
    let mut boxes = Vec::new();
    for axis in 0..dimension {
        let mut planes: Vec<f64> = expressions.iter().flat_map(|expression| expression.jump_planes(axis)).collect();
        planes.retain(|&at| bounds.min[axis] < at && at < bounds.max[axis]);
        planes.sort_by(f64::total_cmp);
        planes.dedup();
        boxes.extend(planes.into_iter().map(|at| {
            let mut below = bounds;
            below.max[axis] = at;
            below
        }));
    }
    boxes
}

/// For each line within `bounds` that is slanted and on which an expression jumps, the polygon on one side of it.
fn beside_jumps(expressions: &[&Expr], Aabb { min, max }: Aabb) -> Vec<Vec<[f64; 2]>> {
    let corners = [[min[0], min[1]], [max[0], min[1]], [max[0], max[1]], [min[0], max[1]]];
    let beside = |line: Affine| {
        let values = corners.map(|[x, y]| line.at([x, y, 0.0]));
        let mut polygon = Vec::new();
        for (from, to) in [(0, 1), (1, 2), (2, 3), (3, 0)] {
            polygon.extend((values[from] <= 0.0).then_some(corners[from]));
            let share = values[from] / (values[from] - values[to]);
            let crossing = [0, 1].map(|axis| corners[from][axis] + share * (corners[to][axis] - corners[from][axis]));
            polygon.extend((0.0 < share && share < 1.0).then_some(crossing));
        }
        (values.iter().any(|&value| value < 0.0) && values.iter().any(|&value| value > 0.0)).then_some(polygon)
    };
    let lines = expressions.iter().flat_map(|expression| expression.jumps());
    let mut polygons = Vec::new();
    for polygon in lines.filter(|line| line.axes() == [true, true, false]).filter_map(beside) {
        if !polygons.contains(&polygon) {
            polygons.push(polygon);
        }
        if polygons.len() > MOST_SLANTED {
            return Vec::new();
        }
    }
    polygons
}
