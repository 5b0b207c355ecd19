//! Turns a mesh, and values on it, into pixels and contour lines.

use super::grid::Grid;
use super::plane::PlaneMesh;
use super::scan::{Corner, range, scan, sides};
use super::values::Values;
use crate::svg::path::Path;
use crate::svg::raster::Raster;
use crate::svg::rect::Rect;

/// On a mesh of more cells than this, contour lines are snapped to a grid.
const FINE_MESH: usize = 5000;
/// The spacing of that grid, in pixels.
const CONTOUR_GRID: f64 = 1.5;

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
        let size = [raster.width, raster.height];
        let zoom = [size[0] as f64 / self.area.width, size[1] as f64 / self.area.height];
        let resampled = match values {
            Values::Grid { columns, values } => Some(Grid::new(*columns, values).resample(size, &shade)),
            _ => None,
        };
        let mut ring = Vec::new();
        for cell in 0..self.mesh.cells.len() {
            ring.clear();
            ring.extend(
                self.corners(cell, values)
                    .map(|[x, y, value]| [(x - self.area.left) * zoom[0], (y - self.area.top) * zoom[1], value]),
            );
            match &resampled {
                Some(pixels) => scan(&ring, size, |index, _| raster.pixels[index] = pixels[index]),
                None => scan(&ring, size, |index, value| raster.pixels[index] = shade(value)),
            }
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

    /// Lines on which the values at the vertices equal one of `heights`.
    pub fn contours(&self, values: &Values, heights: &[f64]) -> Path {
        // On a fine mesh most pieces then have no length, and the path stays short.
        let snap =
            |x: f64| if self.mesh.cells.len() > FINE_MESH { (x / CONTOUR_GRID).round() * CONTOUR_GRID } else { x };
        let mut path = Path::default();
        let mut ring = Vec::new();
        for cell in 0..self.mesh.cells.len() {
            ring.clear();
            ring.extend(self.corners(cell, values));
            let (low, high) = range(&ring, 2);
            for &height in heights.iter().filter(|&&height| low < height && height <= high) {
                let mut crossings = sides(&ring).filter(|(a, b)| (a[2] < height) != (b[2] < height)).map(|(a, b)| {
                    [0, 1].map(|axis| snap(a[axis] + (b[axis] - a[axis]) * (height - a[2]) / (b[2] - a[2])))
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
        assert_eq!(crate::extent::extent(Values::Grid { columns: 3, values }.within(&mesh)), Some([1.0, 7.0]));
        assert_eq!(Grid::new(2, &[2.0, 4.0, f64::NAN, f64::NAN]).at([0.5, 0.75]), 3.0);
    }
}
