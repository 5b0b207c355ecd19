//! Functions on a mesh.

use serde::{Deserialize, Serialize};

use super::grid::Grid;
use super::plane::PlaneMesh;
use super::scan::scan;

/// A function on a mesh.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Values {
    /// One value per vertex, interpolated in between.
    Vertices(Vec<f64>),
    /// One value per cell.
    Cells(Vec<f64>),
    /// Values on a regular grid over the mesh's bounds, interpolated in between.
    Grid {
        /// Points per row, both ends included.
        columns: usize,
        /// The values row by row, from the least y.
        values: Vec<f64>,
    },
}

impl Values {
    /// The values that occur on a mesh. A grid also covers what lies outside it, so it is read at the vertices and at
    /// those of its own points that lie in a cell.
    pub(crate) fn within(&self, mesh: &PlaneMesh) -> Vec<f64> {
        let Self::Grid { columns, values } = self else { return self.numbers().to_vec() };
        let bounds = mesh.bounds();
        let grid = Grid::new(*columns, values);
        let counts = grid.counts;
        let position = |at: &[f64; 2]| [0, 1].map(|i| (at[i] - bounds[i][0]) / (bounds[i][1] - bounds[i][0]));
        let mut found: Vec<f64> = mesh.vertices.iter().map(|at| grid.at(position(at))).collect();
        // Grid points then sit at the centres of pixels.
        let pixel = |at: &[f64; 2]| [0, 1].map(|i| 0.5 + position(at)[i] * (counts[i] as f64 - 1.0));
        let mut ring = Vec::new();
        for cell in &mesh.cells {
            ring.clear();
            ring.extend(cell.iter().map(|&vertex| pixel(&mesh.vertices[vertex as usize])).map(|[x, y]| [x, y, 0.0]));
            scan(&ring, counts, |index, _| found.push(values[index]));
        }
        found
    }

    pub(super) fn numbers(&self) -> &[f64] {
        match self {
            Self::Vertices(values) | Self::Cells(values) | Self::Grid { values, .. } => values,
        }
    }
}
