//! Turns a mesh, and values on it, into pixels and contour lines.

use serde::{Deserialize, Serialize};

use super::plane::PlaneMesh;
use crate::svg::raster::Raster;
use crate::svg::{Path, Rect};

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
        /// Row by row, from the least y.
        values: Vec<f64>,
    },
}

impl Values {
    /// The values that occur on a mesh. A grid also covers what lies outside it, so it is read at the vertices and at
    /// those of its own points that lie in a cell.
    pub(crate) fn within(&self, mesh: &PlaneMesh) -> Vec<f64> {
        let Self::Grid { columns, values } = self else { return self.numbers().to_vec() };
        let (bounds, counts) = (mesh.bounds(), [*columns, values.len() / columns.max(&1)]);
        let position = |at: &[f64; 2]| [0, 1].map(|i| (at[i] - bounds[i][0]) / (bounds[i][1] - bounds[i][0]));
        let mut found: Vec<f64> = mesh.vertices.iter().map(|at| bilinear(*columns, values, position(at))).collect();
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

    fn numbers(&self) -> &[f64] {
        match self {
            Self::Vertices(values) | Self::Cells(values) | Self::Grid { values, .. } => values,
        }
    }
}

/// A corner: its pixel coordinates and the value there.
type Corner = [f64; 3];

/// A mesh whose vertices have been placed in `area`.
pub(super) struct Painter<'a> {
    pub mesh: &'a PlaneMesh,
    pub pixels: Vec<[f64; 2]>,
    pub area: Rect,
}

impl Painter<'_> {
    /// Colours the cells; `shade` turns a value into a pixel.
    pub fn fill(&self, values: &Values, shade: impl Fn(f64) -> u8) -> Raster {
        let mut raster = Raster::new(self.area.width.round() as usize, self.area.height.round() as usize);
        let (width, height) = (raster.width, raster.height);
        let zoom = [width as f64 / self.area.width, height as f64 / self.area.height];
        let mut ring = Vec::new();
        for cell in 0..self.mesh.cells.len() {
            ring.clear();
            ring.extend(
                self.corners(cell, values)
                    .map(|[x, y, value]| [(x - self.area.left) * zoom[0], (y - self.area.top) * zoom[1], value]),
            );
            scan(&ring, [width, height], |index, value| {
                raster.pixels[index] = shade(match values {
                    Values::Grid { columns, values } => {
                        let [x, y] = [index % width, index / width].map(|whole| whole as f64 + 0.5);
                        bilinear(*columns, values, [x / width as f64, 1.0 - y / height as f64])
                    }
                    _ => value,
                });
            });
        }
        raster
    }

    /// The cells' edges at twice the resolution, as pixels of value 1.
    pub fn edges(&self) -> Raster {
        let mut raster = Raster::new(2 * self.area.width as usize, 2 * self.area.height as usize);
        let (width, height) = (raster.width, raster.height);
        let place = |vertex: u32| {
            let [x, y] = self.pixels[vertex as usize];
            [
                (x - self.area.left) / self.area.width * width as f64,
                (y - self.area.top) / self.area.height * height as f64,
            ]
        };
        for [from, to] in self.mesh.edges().into_iter().map(|edge| edge.map(place)) {
            let steps = ((to[0] - from[0]).abs().max((to[1] - from[1]).abs()) as usize).min(width + height) + 1;
            for step in 0..=steps {
                let [x, y] = [0, 1].map(|axis| from[axis] + (to[axis] - from[axis]) * step as f64 / steps as f64);
                raster.pixels[(y as usize).min(height - 1) * width + (x as usize).min(width - 1)] = 1;
            }
        }
        raster
    }

    /// Lines on which the values at the vertices equal one of `levels`.
    pub fn contours(&self, values: &Values, levels: &[f64]) -> Path {
        // On a fine mesh most pieces then have no length, and the path stays short.
        let snap = |x: f64| if self.mesh.cells.len() > 5000 { (x / 1.5).round() * 1.5 } else { x };
        let (mut path, mut ring) = (Path::default(), Vec::new());
        for cell in 0..self.mesh.cells.len() {
            ring.clear();
            ring.extend(self.corners(cell, values));
            for &level in levels {
                let mut crossings = sides(&ring).filter(|(a, b)| (a[2] < level) != (b[2] < level)).map(|(a, b)| {
                    [0, 1].map(|axis| snap(a[axis] + (b[axis] - a[axis]) * (level - a[2]) / (b[2] - a[2])))
                });
                while let (Some(from), Some(to)) = (crossings.next(), crossings.next()) {
                    if from != to {
                        path.add_line([from, to]);
                    }
                }
            }
        }
        path
    }

    fn corners(&self, cell: usize, values: &Values) -> impl Iterator<Item = Corner> {
        self.mesh.cells[cell].iter().map(move |&vertex| {
            let index = if matches!(values, Values::Cells(_)) { cell } else { vertex as usize };
            let [x, y] = self.pixels[vertex as usize];
            [x, y, values.numbers().get(index).copied().unwrap_or(f64::NAN)]
        })
    }
}

fn sides(ring: &[Corner]) -> impl Iterator<Item = (&Corner, &Corner)> {
    ring.iter().zip(ring.iter().cycle().skip(1))
}

/// Visits the pixels whose centres lie in a convex polygon, each with its index and the interpolated value.
pub(crate) fn scan(ring: &[Corner], [width, height]: [usize; 2], mut visit: impl FnMut(usize, f64)) {
    let (top, bottom) = ring.iter().fold((f64::MAX, f64::MIN), |(a, b), c| (a.min(c[1]), b.max(c[1])));
    for row in centres(top, bottom, height) {
        let Some([[left, first], [right, last]]) = span(ring, row as f64 + 0.5) else { continue };
        let per_pixel = 1.0 / (right - left).max(1e-9);
        for column in centres(left, right, width) {
            let along = ((column as f64 + 0.5 - left) * per_pixel).clamp(0.0, 1.0);
            visit(row * width + column, first + along * (last - first));
        }
    }
}

/// The pixels whose centres lie between two coordinates. Neighbours overlap a little, so rounding leaves no seam.
fn centres(from: f64, to: f64, count: usize) -> std::ops::Range<usize> {
    (from + 0.499) as usize..((to + 0.501) as usize).min(count)
}

/// Where the line at the height `y` enters and leaves a convex polygon, each with the value there.
fn span(ring: &[Corner], y: f64) -> Option<[[f64; 2]; 2]> {
    let crossing =
        sides(ring).filter(|(a, b)| a[1].min(b[1]) - 0.002 <= y && y <= a[1].max(b[1]) + 0.002 && a[1] != b[1]);
    let points = crossing.map(|(a, b)| {
        let along = ((y - a[1]) / (b[1] - a[1])).clamp(0.0, 1.0);
        [[0, 2].map(|part| a[part] + along * (b[part] - a[part])); 2]
    });
    points.reduce(|[left, right], [point, _]| {
        [if point[0] < left[0] { point } else { left }, if point[0] > right[0] { point } else { right }]
    })
}

/// The value at a position in the unit square. Next to points without a value, it comes from the others.
fn bilinear(columns: usize, values: &[f64], [x, y]: [f64; 2]) -> f64 {
    let rows = values.len() / columns.max(1);
    if columns < 2 || rows < 2 {
        return f64::NAN;
    }
    let (x, y) = (x * (columns - 1) as f64, y * (rows - 1) as f64);
    let (column, row) = ((x as usize).min(columns - 2), (y as usize).min(rows - 2));
    let (x, y, first) = (x - column as f64, y - row as f64, row * columns + column);
    let corners = [values[first], values[first + 1], values[first + columns], values[first + columns + 1]];
    let weights = [(1.0 - x) * (1.0 - y), x * (1.0 - y), (1.0 - x) * y, x * y];
    // Differences from one corner keep a constant exactly constant.
    let known = || corners.into_iter().zip(weights).filter(|(value, _)| value.is_finite());
    let base = known().next().map_or(f64::NAN, |(value, _)| value);
    let (sum, total) = known().fold((0.0, 0.0), |(sum, total), (value, w)| (sum + w * (value - base), total + w));
    base + sum / f64::max(total, 1e-9)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_pixel_of_a_distorted_mesh_gets_the_linear_function_at_its_centre() {
        let pixels = vec![[0.0, 0.0], [7.3, 0.0], [20.0, 0.0], [0.0, 10.0], [13.1, 10.0], [20.0, 10.0]];
        let mesh = PlaneMesh { vertices: pixels.clone(), cells: vec![vec![0, 1, 4, 3], vec![1, 2, 5, 4]] };
        let linear = |[x, y]: [f64; 2]| 2.0 * x + 4.0 * y;
        let at_vertices = Values::Vertices(pixels.iter().map(|&pixel| linear(pixel)).collect());
        let on_grid = Values::Grid { columns: 2, values: vec![40.0, 80.0, 0.0, 40.0] };
        let painter = Painter { mesh: &mesh, pixels, area: Rect { left: 0.0, top: 0.0, width: 20.0, height: 10.0 } };
        let expected: Vec<u8> = (0..200).map(|pixel| 2 * (pixel % 20) + 4 * (pixel / 20) + 3).collect();
        for values in [&at_vertices, &on_grid] {
            assert_eq!(painter.fill(values, |value| value.round() as u8).pixels, expected);
        }
        assert_eq!(painter.contours(&at_vertices, &[8.0]).data(), "m4 0l-4 2");
    }

    #[test]
    fn a_grid_counts_inside_the_mesh_only_and_may_have_gaps() {
        let mesh = PlaneMesh { vertices: vec![[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]], cells: vec![vec![0, 1, 2]] };
        let values = vec![1.0, 7.0, 1.0, 1.0, 1.0, f64::NAN, 1.0, 99.0, 99.0];
        assert_eq!(crate::chart::axis::extent(Values::Grid { columns: 3, values }.within(&mesh)), Some([1.0, 7.0]));
        assert_eq!(bilinear(2, &[2.0, 4.0, f64::NAN, f64::NAN], [0.5, 0.75]), 3.0);
    }
}
