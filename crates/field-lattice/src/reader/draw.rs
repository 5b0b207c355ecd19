//! One draw per lane, at all points of a level.

use lane_solve::{InstructionSet, Lanes, MOST_LANES, Simd, Workspace, vectors_of_mut, with_lanes};
use problem::Point;
use resources::{Parallelism, Scratch};
use sampler::Tail;

use super::group::Group;
use super::patch::{Drawing, PRODUCTS_PER_NORMAL};
use super::sites::Sites;
use super::structure::StructureReader;
use super::tiling::Item;
use crate::conditioning::{AtSites, Conditioning};
use crate::expansion::Expanded;
use crate::field::WholeField;
use crate::kernels::noise::{Name, Noise};
use crate::lattice::frame::{difference, norm};
use crate::resolution::{Cell, Resolution};

/// Points that come without cells make a group while they lie within this many sides of its first.
const SIDES_PER_GROUP: f64 = 16.0;

/// What one draw depends on.
#[derive(Clone, Copy, Debug)]
pub struct Sample<'a> {
    /// The first [`Reader::inputs`] leading inputs, or more.
    pub inputs: &'a [f64],
    /// The further inputs. Without a tail they are zero.
    pub tail: Option<Tail>,
}

/// A field at some points, less its mean and without a separate constant term.
pub struct Reader {
    field: WholeField,
    points: usize,
    /// The points, and then the sites if they are read.
    values: usize,
    structures: Vec<StructureReader>,
    sites: Option<Sites>,
    /// The number of variables up to the last that it reads.
    variables: usize,
}

impl Reader {
    /// Prepares to draw at `points`, which the `groups` divide among them. A point outside the domain gets the value of
    /// one nearby. Measurements are read at least as finely as in a cube of the `typical_side`.
    pub fn new(
        resolution: &Resolution,
        mut points: Vec<Point>,
        groups: &[Group],
        typical_side: f64,
        parallelism: Parallelism,
    ) -> Self {
        let field = &resolution.field;
        let sites = (!field.sites().is_empty())
            .then(|| Sites::new(resolution, &points, groups, typical_side, parallelism))
            .flatten();
        let first_site = points.len();
        points.extend(sites.iter().flat_map(|_| field.sites()).map(|site| site.at));
        let reader = |(structure, each): (usize, &Expanded)| {
            let item = |own, lattice| Item::new(&each.frame, &points, own, lattice);
            let groups = groups.iter().filter(|group| group.cell.unit == each.unit && !group.points.is_empty());
            let of_groups =
                groups.map(|group| item(group.points.clone(), resolution.depths(structure, &group.cell).lattice));
            let lattices = sites.iter().flat_map(|sites| &sites.lattices[structure]).zip(first_site..);
            let of_sites = lattices.filter_map(|(lattice, site)| Some(item(site..site + 1, (*lattice)?)));
            StructureReader::new(resolution, structure, &points, of_groups.chain(of_sites).collect())
        };
        let structures: Vec<StructureReader> = field.expansion().structures.iter().enumerate().map(reader).collect();
        let read = structures.iter().map(StructureReader::variables).max().unwrap_or(0);
        let variables = if field.sites().is_empty() { read } else { field.variables().count };
        Self { field: field.clone(), points: first_site, values: points.len(), structures, sites, variables }
    }

    /// Prepares to draw at points, each after its unit, as cubes of this `side` around them would see the field. It is
    /// fastest if points that follow each other are near each other.
    pub fn at_points(resolution: &Resolution, points: &[(usize, Point)], side: f64) -> Self {
        let dimension = resolution.field.expansion().dimension;
        let mut groups: Vec<Group> = Vec::new();
        for (index, &(unit, at)) in points.iter().enumerate() {
            let is_near = |group: &Group| norm(difference(at, points[group.points.start].1)) <= SIDES_PER_GROUP * side;
            match groups.last_mut() {
                Some(group) if group.cell.unit == unit && is_near(group) => group.points.end += 1,
                _ => groups.push(Group { cell: Cell::cube(unit, dimension, side), points: index..index + 1 }),
            }
        }
        Self::new(resolution, points.iter().map(|(_, at)| *at).collect(), &groups, side, Parallelism::SERIAL)
    }

    /// How many of the leading inputs it reads. They are the first ones.
    pub fn inputs(&self) -> usize {
        self.variables.min(self.field.inputs())
    }

    /// The values that a draw writes in each lane: those at the points, and then some of its own.
    pub fn values(&self) -> usize {
        self.values
    }

    /// About the additions and multiplications of vectors that a draw takes.
    pub fn operations(&self) -> f64 {
        let structures = self.structures.iter().zip(self.field.pyramids());
        structures.map(|(reader, pyramid)| reader.products(pyramid)).sum::<f64>()
            + PRODUCTS_PER_NORMAL * self.variables as f64
            + self.field.conditioning().map_or(0.0, Conditioning::products)
            + self.sites.as_ref().map_or(0.0, Sites::products)
    }

    /// Overwrites `out` with [`values`](Self::values) vectors of the workspace's lanes. Each sample fills a lane, and the
    /// first also fills those left over. Either all have a tail or none has.
    ///
    /// # Panics
    /// If there is no sample, if one has too few inputs, or if `out` is not that long and aligned for those vectors.
    pub fn draw(&self, Workspace { set, scratch }: Workspace, samples: &[Sample], out: &mut [f64]) {
        let lanes: [Sample; MOST_LANES] = std::array::from_fn(|lane| *samples.get(lane).unwrap_or(&samples[0]));
        with_lanes!(set, |s| self.draw_on(s, scratch, &lanes, vectors_of_mut(out)));
    }

    /// The values at the points, for each of some samples.
    pub fn draws(&self, samples: &[Sample]) -> Vec<Vec<f64>> {
        let set = InstructionSet::at_most(samples.len().next_power_of_two());
        let scratch = &Scratch::default();
        let mut values = scratch.take(self.values * set.lanes());
        let mut draws = Vec::with_capacity(samples.len());
        for samples in samples.chunks(set.lanes()) {
            self.draw(Workspace { set, scratch }, samples, &mut values);
            let of_lane =
                |lane: usize| values.iter().skip(lane).step_by(set.lanes()).take(self.points).copied().collect();
            draws.extend((0..samples.len()).map(of_lane));
        }
        draws
    }

    /// The derivative by all the leading inputs: a row for each point.
    pub fn derivative(&self) -> Vec<f64> {
        let inputs = self.field.inputs();
        let mut unit = vec![0.0; 2 * inputs + 1];
        unit[inputs] = 1.0;
        let samples: Vec<Sample> =
            (0..self.inputs()).map(|input| Sample { inputs: &unit[inputs - input..], tail: None }).collect();
        let columns = &self.draws(&samples);
        let row = |point: usize| (0..inputs).map(move |input| columns.get(input).map_or(0.0, |column| column[point]));
        (0..self.points).flat_map(row).collect()
    }

    fn draw_on<S: Simd>(&self, s: S, scratch: &Scratch, lanes: &[Sample; MOST_LANES], out: &mut [S::f64s]) {
        assert_eq!(out.len(), self.values, "`out` needs a vector for each value");
        let noise = lanes[0].tail.map(|first| Noise(lanes.map(|lane| lane.tail.unwrap_or(first))));
        let noise = noise.as_ref();
        let mut variables = scratch.take(self.variables);
        let (leading, further) = variables.split_at_mut(self.inputs());
        let inputs = lanes.map(|lane| &lane.inputs[..leading.len()]);
        s.vectorized(
            #[inline(always)]
            || {
                for (input, value) in leading.iter_mut().enumerate() {
                    *value = s.by_lane(
                        #[inline(always)]
                        |lane| inputs[lane][input],
                    );
                }
            },
        );
        match noise {
            Some(noise) if !further.is_empty() => noise.fill(s, Name::VARIABLES, 0, further),
            _ => further.fill(s.zero()),
        }

        let conditioning = self.field.conditioning();
        let mut at_sites = scratch.take(2 * self.field.sites().len());
        let (weights, targets) = at_sites.split_at_mut(self.field.sites().len());
        if let Some(conditioning) = conditioning {
            conditioning.apply(s, scratch, self.field.variables(), &mut variables, AtSites { weights, targets });
        }
        let deviation = self.field.expansion().constant_variance.sqrt();
        let constant = self.field.variables().constant.map_or(s.zero(), |variable| variables[variable]);
        s.vectorized(
            #[inline(always)]
            || out.fill(s.mul(s.splat(deviation), constant)),
        );

        for (index, (reader, pyramid)) in (0..).zip(self.structures.iter().zip(self.field.pyramids())) {
            reader.add(Drawing { simd: s, scratch, pyramid, noise, name: Name::BANDS.and(index) }, &variables, out);
        }
        if let Some((sites, conditioning)) = self.sites.as_ref().zip(conditioning) {
            sites.add(s, scratch, conditioning, noise, AtSites { weights, targets }, out);
        }
    }
}
