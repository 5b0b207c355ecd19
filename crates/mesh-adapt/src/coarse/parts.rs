//! The boundary faces that each `[[boundary]]` entry and each flux names.

use problem::{AXES, Aabb, Domain, Fault, NamedPart, Part, Point, show_point};

use super::box_tree::BoxTree;
use super::cell::face_points;
use super::imported::PhysicalFaces;
use super::layout::{Layout, POLYLINE_SLACK};
use super::mesh::CoarseMesh;
use super::segment::Segment;
use super::vector::{mean, meet, point_box, widened};

/// Merging close points may have moved a vertex by this many tolerances.
const VERTEX_SLACK: f64 = 3.0;
/// A face runs along a segment if its slope against the segment is at most this.
const MOST_SLOPE: f64 = 0.01;
/// The share of a segment's length by which the rounded vertices of a slanted side may miss it.
const SLANTED_SLACK: f64 = 0.1 * POLYLINE_SLACK;

/// Sets the entry and the fluxes of every boundary face. `physical` holds the boundary groups of a Gmsh mesh.
pub(super) fn label(mesh: &mut CoarseMesh, layout: &Layout, physical: &[PhysicalFaces]) -> Result<(), Fault> {
    let corners: Vec<Vec<Point>> = mesh.boundary.iter().map(|face| face_points(mesh, face.cell, face.face)).collect();
    let tree = BoxTree::new(corners.iter().map(|corners| Aabb::around(corners.iter().copied())));
    let faces = Faces { layout, physical, corners, tree };
    for (entry, part) in layout.boundaries.iter().enumerate() {
        for face in faces.of_part(part, &format!("boundary[{entry}].on"))? {
            mesh.boundary[face].entry = Some(entry as u32);
        }
    }
    for (goal, on) in &layout.fluxes {
        let key = format!("quantity[{goal}].on");
        let mut covered = on.part.as_ref().map_or(Ok(Vec::new()), |part| faces.of_part(part, &key))?;
        for &entry in &on.entries {
            let before = covered.len();
            covered.extend((0..mesh.boundary.len()).filter(|&face| mesh.boundary[face].entry == Some(entry as u32)));
            if covered.len() == before {
                let message =
                    format!("later entries override all of [[boundary]] entry {}, which this flux names", entry + 1);
                return Err(Fault::new(
                    key,
                    message,
                    "face by face the last entry holds: move that entry further down",
                ));
            }
        }
        covered.sort_unstable();
        covered.dedup();
        covered.into_iter().for_each(|face| mesh.boundary[face].fluxes.push(*goal as u32));
    }
    Ok(())
}

/// The boundary faces, ready to be searched. Searches answer with indices into [`CoarseMesh::boundary`].
struct Faces<'a> {
    layout: &'a Layout<'a>,
    physical: &'a [PhysicalFaces],
    corners: Vec<Vec<Point>>,
    tree: BoxTree,
}

impl Faces<'_> {
    /// The faces of a part. Each name and each segment has to match something: one that does not is most likely a slip.
    fn of_part(&self, part: &Part, key: &str) -> Result<Vec<usize>, Fault> {
        let found: Result<Vec<Vec<usize>>, Fault> = match part {
            Part::Names(names) => names.iter().map(|name| self.named(name, key)).collect(),
            Part::Points(corners) if self.layout.dimension == 3 => {
                return self.in_rectangle(Aabb::around(corners.iter().copied()), key);
            }
            Part::Points(points) => {
                let segments = points.windows(2).map(|ends| Segment(ends[0], ends[1]));
                segments.map(|segment| self.on_polyline_segment(segment, key)).collect()
            }
        };
        Ok(found?.concat())
    }

    fn named(&self, name: &str, key: &str) -> Result<Vec<usize>, Fault> {
        match self.layout.domain.named_part(name, self.layout.dimension) {
            Some(NamedPart::All) => Ok((0..self.corners.len()).collect()),
            Some(NamedPart::Hole(hole)) => {
                Ok(self.layout.rings[hole + 1].edges().flat_map(|edge| self.on_segment(edge, self.slack())).collect())
            }
            Some(NamedPart::Physical(group)) => self.in_group(group, name, key),
            Some(NamedPart::Side { axis, upper }) => self.on_side(axis, upper, name, key),
            None => {
                Err(Fault::new(key, format!("no part of the boundary is named `{name}`"), "try \"all\" or \"left\""))
            }
        }
    }

    /// The faces of a physical group, all of whose members must lie on the boundary.
    fn in_group(&self, group: usize, name: &str, key: &str) -> Result<Vec<usize>, Fault> {
        let PhysicalFaces { faces, stray } = &self.physical[group];
        let message = match stray {
            None if !faces.is_empty() => return Ok(faces.clone()),
            None => format!("the physical group `{name}` matches no part of the boundary"),
            Some(tag) => format!("element {tag} of the physical group `{name}` is not on the boundary"),
        };
        Err(Fault::new(key, message, "conditions and fluxes lie on the boundary: keep inner sides out of the group"))
    }

    /// The faces on a side of the bounding box, of which there must be one.
    fn on_side(&self, axis: usize, upper: bool, name: &str, key: &str) -> Result<Vec<usize>, Fault> {
        let Layout { domain, bounds, .. } = *self.layout;
        let at = if upper { bounds.max[axis] } else { bounds.min[axis] };
        let mut side = bounds;
        (side.min[axis], side.max[axis]) = (at, at);
        let faces = self.within(side);
        if faces.is_empty() {
            let help = format!(
                "it stands for the faces with {} = {at}, and the domain only touches that side of its bounding \
                         box; give the part by {}",
                AXES[axis],
                if matches!(domain, Domain::Mesh(_)) { "a physical name" } else { "its points" }
            );
            return Err(Fault::new(key, format!("`{name}` matches no part of the boundary"), help));
        }
        Ok(faces)
    }

    /// How far a vertex may lie from a part that it belongs to.
    fn slack(&self) -> f64 {
        VERTEX_SLACK * self.layout.tolerance
    }

    /// The faces that lie wholly in a box.
    fn within(&self, region: Aabb) -> Vec<usize> {
        let region = widened(region, self.slack());
        let mut faces = self.tree.meeting(region);
        faces.retain(|&face| self.corners[face].iter().all(|&at| meet(&region, &point_box(at))));
        faces
    }

    fn in_rectangle(&self, rectangle: Aabb, key: &str) -> Result<Vec<usize>, Fault> {
        let faces = self.within(rectangle);
        let mut others = self.tree.meeting(widened(rectangle, self.slack()));
        others.retain(|face| faces.binary_search(face).is_err());
        if let Some(&face) = others.iter().find(|&&face| overlaps(&self.corners[face], rectangle, self.slack())) {
            let place = show_point(mean(&self.corners[face]), 3);
            let help = "mesh the part as a surface of its own, and give it by its physical name";
            return Err(Fault::new(key, format!("the rectangle's edge cuts through the mesh's face at {place}"), help));
        }
        if faces.is_empty() {
            let message = format!(
                "the rectangle from {} to {} matches no part of the boundary",
                show_point(rectangle.min, 3),
                show_point(rectangle.max, 3)
            );
            return Err(Fault::new(key, message, format!("it must lie on a side of the domain, {}", self.extent())));
        }
        Ok(faces)
    }

    /// The faces that run along a segment, no further from it than `reach`.
    fn on_segment(&self, segment: Segment, reach: f64) -> Vec<usize> {
        let mut faces = self.tree.along(segment, reach);
        faces.retain(|&face| {
            let face = Segment(self.corners[face][0], self.corners[face][1]);
            let across = (segment.offset(face.0) - segment.offset(face.1)).abs();
            segment.distance(face.0).max(segment.distance(face.1)) <= reach
                && (0.0..=1.0).contains(&segment.parameter(face.at(0.5)))
                && across <= MOST_SLOPE * face.length() + self.layout.tolerance
        });
        faces
    }

    fn on_polyline_segment(&self, segment: Segment, key: &str) -> Result<Vec<usize>, Fault> {
        let span = |face: usize| {
            let [a, b] = [0, 1].map(|end| segment.parameter(self.corners[face][end]));
            (a.min(b), a.max(b))
        };
        let mut faces = self.on_segment(segment, self.slack());
        let mut covered: Vec<(f64, f64)> = faces.iter().map(|&face| span(face)).collect();
        covered.sort_by(|a, b| a.0.total_cmp(&b.0));
        // Rounded vertices make a slanted side wobble about the segment. Such faces count wherever none lies right on
        // it, which keeps the far side of a thin strip out.
        let reach = SLANTED_SLACK * segment.length().min(self.layout.bounds.diameter());
        faces.extend(self.on_segment(segment, reach).into_iter().filter(|&face| {
            let middle = 0.5 * (span(face).0 + span(face).1);
            covered[..covered.partition_point(|span| span.0 <= middle)].last().is_none_or(|span| span.1 < middle)
        }));
        if faces.is_empty() && segment.length() > self.layout.tolerance {
            let message = format!(
                "the line from {} to {} matches no part of the boundary",
                show_point(segment.0, 2),
                show_point(segment.1, 2)
            );
            let help = format!(
                "list every corner on the way, so that each piece runs along the edge of the domain, {}",
                self.extent()
            );
            return Err(Fault::new(key, message, help));
        }
        Ok(faces)
    }

    /// The domain's extent, as the end of a sentence.
    fn extent(&self) -> String {
        let Layout { bounds, dimension, .. } = *self.layout;
        format!("which reaches from {} to {}", show_point(bounds.min, dimension), show_point(bounds.max, dimension))
    }
}

/// Whether a convex face lies in the plane of a rectangle and shares an area with it.
fn overlaps(face: &[Point], rectangle: Aabb, slack: f64) -> bool {
    let Some(normal) = (0..3).find(|&axis| rectangle.extent()[axis] == 0.0) else { return false };
    if face.iter().any(|corner| (corner[normal] - rectangle.min[normal]).abs() > slack) {
        return false;
    }
    let flat = |point: Point| [point[(normal + 1) % 3], point[(normal + 2) % 3], 0.0];
    let inner = widened(Aabb { min: flat(rectangle.min), max: flat(rectangle.max) }, -slack);
    let edges = (0..4).map(|corner| Segment(flat(face[corner]), flat(face[(corner + 1) % 4])));
    let centre = mean(&[inner.min, inner.max]);
    edges.clone().any(|edge| edge.clipped(&inner).is_some())
        || edges.filter(|edge| edge.offset(centre) > 0.0).count() % 4 == 0
}
