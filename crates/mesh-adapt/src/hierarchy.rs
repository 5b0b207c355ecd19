//! A sequence of meshes whose errors fall by a fixed ratio, each kept in the store.

use std::sync::{Arc, OnceLock};

use artifact::{Hash, Key, Store, Stored};
use problem::{MeshSettings, Refinement};

use crate::stored::{Leaves, OutOfReach, Rung};
use crate::{Address, Mesh, Roots, Summary, marking};

/// A level may miss its tolerance by this factor. Closing that gap would cost a solve for a few cells.
const SLACK: f64 = 1.15;

/// The most that one round of marking tries to gain. Bolder steps make worse meshes.
const BOLDEST: f64 = 2.5;

/// Rounds of marking that a level may take beyond those that its tolerance calls for.
const SPARE_ROUNDS: usize = 8;

/// No further round is begun once a level has this many times the cells that its ratio calls for.
const MOST_GROWTH: f64 = 1.5;

/// The source of error indicators.
pub trait Indicator {
    /// What its caller wants to keep of the work on a mesh that becomes a level.
    type Extra;
    /// Its error type.
    type Error: From<artifact::Error>;

    /// Examines a mesh, unless that has more than `max_unknowns` unknowns.
    fn indicate(&self, mesh: &Arc<Mesh>, max_unknowns: usize) -> Result<Option<Indication<Self::Extra>>, Self::Error>;
}

/// The errors on a mesh.
pub struct Indication<Extra> {
    /// One for each cell, finite and not negative.
    pub errors: Vec<f64>,
    /// Kept with the level.
    pub summary: Summary,
    /// Handed on in [`Level::extra`].
    pub extra: Extra,
}

/// One mesh of a hierarchy.
pub struct Level<Extra> {
    leaves: Stored<Leaves>,
    roots: Arc<Roots>,
    mesh: OnceLock<Arc<Mesh>>,
    /// From the indicator, unless the level came from the store.
    pub extra: Option<Extra>,
}

impl<Extra> Level<Extra> {
    /// The hash of its artifact.
    pub fn hash(&self) -> Hash {
        self.leaves.hash
    }

    /// What the indicator found on it.
    pub fn summary(&self) -> &Summary {
        &self.leaves.value.rung.summary
    }

    /// The mesh. That of a stored level is put together on first use.
    pub fn mesh(&self) -> &Arc<Mesh> {
        self.mesh.get_or_init(|| Arc::new(Mesh::reaching(&self.roots, self.leaves.value.addresses.iter().copied())))
    }
}

/// The levels so far. Level k depends on level k − 1 and the indicator, but not on the budget.
pub struct Hierarchy<Extra> {
    store: Store,
    key: Key,
    roots: Arc<Roots>,
    settings: MeshSettings,
    max_unknowns: usize,
    levels: Vec<Arc<Level<Extra>>>,
    /// The indicators of the last level, if it was built here.
    errors: Option<Vec<f64>>,
}

impl<Extra> Hierarchy<Extra> {
    /// `key` must hold the coarse mesh and all that the indicator depends on.
    pub fn new(store: &Store, key: Key, roots: &Arc<Roots>, settings: &MeshSettings, max_unknowns: usize) -> Self {
        let key = key
            .param("mesh.refinement", &settings.refinement)
            .param("mesh.first_tolerance", &settings.first_tolerance)
            .param("mesh.ratio", &settings.ratio);
        let (store, roots, settings) = (store.clone(), Arc::clone(roots), *settings);
        Self { store, key, roots, settings, max_unknowns, levels: Vec::new(), errors: None }
    }

    /// The recipe of all levels.
    pub fn key(&self) -> &Key {
        &self.key
    }

    /// The mesh that refinement starts from: the coarse one, split until it has cells enough for an error estimate.
    pub fn start(roots: &Arc<Roots>) -> Mesh {
        let mut mesh = Mesh::reaching(roots, []);
        while mesh.cells().len() < 4 * mesh.corners() {
            mesh = mesh.refined(std::iter::repeat(1));
        }
        mesh
    }

    /// Level `index`, from the store or built and saved there. `None` if it is beyond the budget.
    ///
    /// # Errors
    /// Those of the indicator and of the store.
    pub fn level<I>(&mut self, index: usize, indicator: &I) -> Result<Option<Arc<Level<Extra>>>, I::Error>
    where
        I: Indicator<Extra = Extra>,
    {
        while self.levels.len() <= index {
            let Some(level) = self.next_level(indicator)? else { return Ok(None) };
            self.levels.push(Arc::new(level));
        }
        Ok(Some(Arc::clone(&self.levels[index])))
    }

    fn next_level<I: Indicator<Extra = Extra>>(&mut self, indicator: &I) -> Result<Option<Level<Extra>>, I::Error> {
        let (level, roots) = (self.levels.len(), Arc::clone(&self.roots));
        let key = self.key.clone().param("level", &level);
        if let Some(leaves) = self.store.load::<Leaves>(&key)? {
            let Leaves { addresses, rung } = &leaves.value;
            let fits = rung.summary.unknowns <= self.max_unknowns && addresses.len() <= self.most_cells();
            self.errors = None;
            return Ok(fits.then(|| Level { leaves, roots, mesh: OnceLock::new(), extra: None }));
        }
        let limit = Key::new("mesh/limit", 1).param("level", &key.hash()).param("budget", &self.max_unknowns);
        if self.store.load::<OutOfReach>(&limit)?.is_some() {
            return Ok(None);
        }
        self.store.check_writable(&key)?;
        let Some((mesh, found, tolerance)) = self.refine(indicator)? else {
            self.store.save(&limit, OutOfReach { level })?;
            return Ok(None);
        };
        let rung = Rung { tolerance, indicated: found.errors.iter().sum(), summary: found.summary };
        let addresses = mesh.cells().iter().map(|cell| cell.address).collect();
        let leaves = self.store.save(&key, Leaves { addresses, rung })?;
        self.errors = Some(found.errors);
        Ok(Some(Level { leaves, roots, mesh: mesh.into(), extra: Some(found.extra) }))
    }

    /// Refines the last level until it meets the next tolerance, and returns that too.
    #[allow(clippy::type_complexity, reason = "a private triple")]
    fn refine<I>(&mut self, indicator: &I) -> Result<Option<(Arc<Mesh>, Indication<Extra>, f64)>, I::Error>
    where
        I: Indicator<Extra = Extra>,
    {
        let (ratio, known) = (self.settings.ratio, self.errors.take());
        let examine = |mesh: &Arc<Mesh>| indicator.indicate(mesh, self.max_unknowns);
        let (mut mesh, mut errors, tolerance, target);
        if let Some(last) = self.levels.last() {
            mesh = Arc::clone(last.mesh());
            let found = || Ok::<_, I::Error>(examine(&mesh)?.map(|found| found.errors));
            let Some(found) = known.map_or_else(found, |known| Ok(Some(known)))? else { return Ok(None) };
            errors = found;
            let rung = &last.leaves.value.rung;
            // Unless the user has fixed the ladder, it starts anew from a level that is far from its rung.
            let is_near = (0.5 * rung.tolerance..2.0 * rung.tolerance).contains(&rung.indicated);
            let keeps_ladder = is_near || self.settings.first_tolerance.is_some();
            tolerance = if keeps_ladder { rung.tolerance } else { rung.indicated } / ratio;
            // A level that was ahead of the ladder is still followed by a better one.
            target = tolerance.min(rung.indicated / ratio.sqrt());
        } else {
            mesh = Arc::new(Self::start(&self.roots));
            let Some(found) = examine(&mesh)? else { return Ok(None) };
            let error: f64 = found.errors.iter().sum();
            tolerance = self.settings.first_tolerance.unwrap_or(error);
            if error <= SLACK * tolerance {
                return Ok(Some((mesh, found, tolerance)));
            }
            (errors, target) = (found.errors, tolerance);
        }

        let is_single_step = self.settings.refinement == Refinement::Uniform && !self.levels.is_empty();
        // Where the indicators do not fall as they should, as when they are noise, a level must still not explode.
        let growth = MOST_GROWTH * ratio.powf(0.5 * mesh.dimension() as f64);
        let enough = if self.levels.is_empty() { f64::INFINITY } else { growth * mesh.cells().len() as f64 };
        let mut rounds = SPARE_ROUNDS + (errors.iter().sum::<f64>() / target).log2().clamp(0.0, 200.0) as usize;
        loop {
            let Some(finer) = self.split(&mesh, errors, target) else { return Ok(None) };
            mesh = Arc::new(finer);
            let Some(found) = examine(&mesh)? else { return Ok(None) };
            rounds -= 1;
            let is_spent = rounds == 0 || mesh.cells().len() as f64 >= enough;
            if is_single_step || is_spent || target == 0.0 || found.errors.iter().sum::<f64>() <= SLACK * target {
                return Ok(Some((mesh, found, tolerance)));
            }
            errors = found.errors;
        }
    }

    /// One round of refinement, or `None` if it splits nothing or gives too many cells.
    fn split(&self, mesh: &Mesh, mut errors: Vec<f64>, target: f64) -> Option<Mesh> {
        let splits = if self.settings.refinement == Refinement::Uniform || target == 0.0 {
            mesh.cells().iter().map(|cell| u8::from(cell.address.depth < Address::DEEPEST)).collect()
        } else {
            let gain = (errors.iter().sum::<f64>() / target).clamp(SLACK, BOLDEST);
            let share = self.settings.ratio.powf(-0.5 * self.levels.len() as f64);
            marking::floored(&mut errors, &mesh.volumes(), mesh.dimension(), share);
            marking::splits(mesh, &errors, errors.iter().sum::<f64>() / gain)
        };
        let at_least: usize = splits.iter().map(|&splits| mesh.corners().pow(splits.into())).sum();
        let finer = (at_least > splits.len() && at_least <= self.most_cells()).then(|| mesh.refined(splits))?;
        (finer.cells().len() <= self.most_cells()).then_some(finer)
    }

    /// A mesh with more cells than this is refused before it takes any memory.
    fn most_cells(&self) -> usize {
        self.max_unknowns.saturating_mul(2).saturating_add(self.roots.order.len() + 10_000)
    }
}
