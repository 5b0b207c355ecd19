//! The problem's data, tied to the cells of the coarse mesh.

use std::sync::{Arc, OnceLock};

use mesh_adapt::coarse::{BoundaryFace, Locator, ZoneCover};
use mesh_adapt::{Mesh, Roots};
use problem::{Condition, Expr, Fault, Goal, Pde, Point, Zone};

use crate::error::{not_finite, show};
use crate::estimate::Singularities;
use crate::reference::Reference;

/// A point as a coarse cell and reference coordinates in it.
pub(crate) type Place = (u32, Point);

/// An expression, and the key that gave it.
struct Named {
    expr: Expr,
    key: String,
}

/// A datum that zones may override: the source, or the mean of `log a`.
pub(crate) struct Piecewise {
    /// The zones' expressions with their zone, in order, after the general one.
    pieces: Vec<(usize, Named)>,
    /// For each coarse cell, the last piece that covers it wholly.
    whole: Vec<u32>,
    /// The pieces whose zones cut through cells.
    cutting: Vec<usize>,
}

impl Piecewise {
    fn new(pde: &Pde, roots: &Roots, general: (&Expr, &str), name: &str, of: fn(&Zone) -> Option<&Expr>) -> Self {
        let mut pieces = vec![(0, Named { expr: general.0.clone(), key: general.1.into() })];
        let (mut whole, mut cutting) = (vec![0; roots.coarse().cells.len()], Vec::new());
        for (index, (zone, cover)) in pde.zones.iter().zip(&roots.coarse().zones).enumerate() {
            let Some(expr) = of(zone) else { continue };
            match cover {
                ZoneCover::Cells(cells) => cells.iter().for_each(|&cell| whole[cell as usize] = pieces.len() as u32),
                ZoneCover::Pointwise => cutting.push(pieces.len()),
            }
            pieces.push((index, Named { expr: expr.clone(), key: format!("zone[{index}].{name}") }));
        }
        Self { pieces, whole, cutting }
    }

    /// Its value throughout a coarse cell, if it has but one.
    pub(crate) fn constant_in(&self, root: u32) -> Option<f64> {
        let whole = self.whole[root as usize] as usize;
        self.pieces[whole].1.expr.as_constant().filter(|value| value.is_finite() && self.cutting.last() < Some(&whole))
    }

    /// Its value at a point of a coarse cell.
    pub(crate) fn at(&self, pde: &Pde, root: u32, at: Point) -> Result<f64, Fault> {
        let Named { expr, key } = self.piece_at(pde, root, at);
        finite(expr, at, pde.dimension, || key.clone())
    }

    fn piece_at(&self, pde: &Pde, root: u32, at: Point) -> &Named {
        let whole = self.whole[root as usize] as usize;
        let mut later = self.cutting.iter().rev().take_while(|&&piece| piece > whole);
        let piece = later.find(|&&piece| pde.zones[self.pieces[piece].0].shape.contains(&pde.domain, at));
        &self.pieces[*piece.unwrap_or(&whole)].1
    }

    fn vanishes(&self) -> bool {
        (0..self.whole.len()).all(|root| self.constant_in(root as u32) == Some(0.0))
    }
}

/// The value of an expression, which must be finite.
pub(crate) fn finite(expr: &Expr, at: Point, dimension: usize, key: impl FnOnce() -> String) -> Result<f64, Fault> {
    Some(expr.eval(at)).filter(|value| value.is_finite()).ok_or_else(|| not_finite(&key(), at, dimension))
}

/// All that the levels share.
pub(crate) struct Equation {
    pub(crate) pde: Pde,
    pub(crate) goals: Vec<Goal>,
    pub(crate) roots: Arc<Roots>,
    pub(crate) reference: &'static Reference,
    pub(crate) source: Piecewise,
    pub(crate) mean: Piecewise,
    pub(crate) wells: Vec<Place>,
    /// For each goal that is a point value.
    pub(crate) points: Vec<Option<Place>>,
    /// The middle of the boundary values, on the first flux's part if it has any. We solve for `u − datum`, so that
    /// heads of 1000 and 1000.1 keep their digits, and so does a trickle through a nearly tight wall.
    pub(crate) datum: f64,
    /// The range of the boundary values.
    pub(crate) swing: f64,
    /// The measure of the domain.
    pub(crate) volume: f64,
    singularities: OnceLock<Singularities>,
}

impl Equation {
    /// `start` is the first mesh, at whose points the data are checked.
    pub(crate) fn new(pde: &Pde, goals: &[Goal], roots: &Arc<Roots>, start: &Mesh) -> Result<Self, Fault> {
        let locator = Locator::new(roots.coarse());
        let locate = |key: String, at: Point| {
            let message = || format!("the point {} lies outside the domain", show(at, pde.dimension));
            let place = locator.locate(at).ok_or_else(|| Fault::new(key, message(), "move it into the domain"))?;
            Ok::<_, Fault>((place.0 as u32, place.1))
        };
        let wells = pde.wells.iter().enumerate().map(|(index, well)| locate(format!("well[{index}].at"), well.at));
        let points = goals.iter().enumerate().map(|(index, goal)| match goal {
            Goal::Point(at) => locate(format!("quantity[{index}].at"), *at).map(Some),
            _ => Ok(None),
        });
        let mut equation = Self {
            source: Piecewise::new(pde, roots, (&pde.source, "equation.source"), "source", |zone| zone.source.as_ref()),
            mean: Piecewise::new(pde, roots, (&pde.field.mean, "field.mean"), "mean", |zone| zone.mean.as_ref()),
            wells: wells.collect::<Result<_, _>>()?,
            points: points.collect::<Result<_, _>>()?,
            pde: pde.clone(),
            goals: goals.to_vec(),
            roots: Arc::clone(roots),
            reference: Reference::of(pde.dimension),
            datum: 0.0,
            swing: 0.0,
            singularities: OnceLock::new(),
            volume: start.volumes().iter().sum(),
        };
        equation.refuse_points_on_wells()?;
        equation.refuse_poles(start)?;
        let all = equation.boundary_range(start, |_| true)?;
        let first_flux = roots.coarse().boundary.iter().filter_map(|face| face.fluxes.first()).min();
        let [low, high] = Some(equation.boundary_range(start, |face| face.fluxes.first() == first_flux)?)
            .filter(|[low, high]| low <= high)
            .unwrap_or(all);
        (equation.datum, equation.swing) = (low / 2.0 + high / 2.0, all[1] - all[0]);
        Ok(equation)
    }

    pub(crate) fn singularities(&self) -> &Singularities {
        self.singularities.get_or_init(|| Singularities::new(self))
    }

    /// The condition on a face, with the index of its entry.
    pub(crate) fn condition(&self, face: &BoundaryFace) -> Option<(usize, &Condition)> {
        face.entry.map(|entry| (entry as usize, &self.pde.boundaries[entry as usize].condition))
    }

    /// The value of an expression of a boundary entry.
    pub(crate) fn boundary_value(&self, entry: usize, name: &str, expr: &Expr, at: Point) -> Result<f64, Fault> {
        finite(expr, at, self.pde.dimension, || format!("boundary[{entry}].{name}"))
    }

    /// For each goal the `p` with `Q(c a) = c^p Q(a)`, if all have one.
    pub(crate) fn powers(&self) -> Option<Vec<f64>> {
        let (mut has_inflow, mut has_values) = (!self.source.vanishes(), false);
        has_inflow |= self.pde.wells.iter().any(|well| well.rate != 0.0);
        for (_, condition) in self.roots.coarse().boundary.iter().filter_map(|face| self.condition(face)) {
            match condition {
                Condition::Dirichlet(value) => has_values |= value.as_constant() != Some(0.0),
                Condition::Neumann(inflow) => has_inflow |= inflow.as_constant() != Some(0.0),
                Condition::Robin { .. } => return None,
            }
        }
        let of_u = if has_inflow { -1.0 } else { 0.0 };
        let power = |goal: &Goal| if matches!(goal, Goal::Flux(_)) { of_u + 1.0 } else { of_u };
        (!(has_inflow && has_values)).then(|| self.goals.iter().map(power).collect())
    }

    fn refuse_points_on_wells(&self) -> Result<(), Fault> {
        let near = 1e-10 * self.pde.domain.bounding_box().diameter();
        for (index, goal) in self.goals.iter().enumerate() {
            let Goal::Point(at) = goal else { continue };
            let here = self.pde.wells.iter().filter(|well| (0..3).all(|axis| (well.at[axis] - at[axis]).abs() <= near));
            if here.map(|well| well.rate).sum::<f64>() != 0.0 {
                return Err(Fault::new(
                    format!("quantity[{index}].at"),
                    format!("u is infinite at the well at {}", show(*at, self.pde.dimension)),
                    "move the point out to the well's radius, or ask for an `average` over a small box",
                ));
            }
        }
        Ok(())
    }

    /// Quadrature points avoid the vertices, where poles tend to be. A NaN there may be a harmless `sin(x) / x`.
    fn refuse_poles(&self, start: &Mesh) -> Result<(), Fault> {
        let check = |expr: &Expr, at: Point, key: &dyn Fn() -> String| match expr.eval(at).is_infinite() {
            true => Err(not_finite(&key(), at, self.pde.dimension)),
            false => Ok(()),
        };
        let mut seen = vec![false; start.vertices()];
        for cell in start.cells() {
            let map = start.map(cell.address);
            for corner in 0..start.corners() {
                if std::mem::replace(&mut seen[cell.corners[corner] as usize], true) {
                    continue;
                }
                let at = map.corner(corner);
                for datum in [&self.source, &self.mean] {
                    let Named { expr, key } = datum.piece_at(&self.pde, cell.address.root, at);
                    check(expr, at, &|| key.clone())?;
                }
                for (index, mode) in self.pde.field.random.modes.iter().enumerate() {
                    check(mode, at, &|| format!("field.modes[{index}]"))?;
                }
                for (index, goal) in self.goals.iter().enumerate() {
                    if let Goal::Integral { weight } = goal {
                        check(weight, at, &|| format!("quantity[{index}].weight"))?;
                    }
                }
            }
        }
        for (cell, face) in start.boundary() {
            if let Some((entry, Condition::Neumann(inflow))) = self.condition(face) {
                for corner in self.reference.face_corners(face.face) {
                    let at = start.map(start.cells()[cell].address).corner(corner);
                    check(inflow, at, &|| format!("boundary[{entry}].neumann"))?;
                }
            }
        }
        Ok(())
    }

    /// The least and the greatest Dirichlet or Robin value at the Gauss points of some faces.
    fn boundary_range(&self, start: &Mesh, counts: impl Fn(&BoundaryFace) -> bool) -> Result<[f64; 2], Fault> {
        let mut range = [f64::MAX, f64::MIN];
        for (cell, face) in start.boundary().filter(|(_, face)| counts(face)) {
            let (entry, name, expr) = match self.condition(face) {
                Some((entry, Condition::Dirichlet(value))) => (entry, "dirichlet", value),
                Some((entry, Condition::Robin { value, .. })) => (entry, "robin.value", value),
                _ => continue,
            };
            let map = start.map(start.cells()[cell].address);
            for corner in self.reference.face_corners(face.face) {
                let value =
                    self.boundary_value(entry, name, expr, map.at(self.reference.face_point(face.face, corner)))?;
                range = [range[0].min(value), range[1].max(value)];
            }
        }
        Ok(range)
    }
}
