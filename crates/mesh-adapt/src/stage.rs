//! The `mesh` stage: a sequence of meshes, each taken from the store or refined from the one before.

use std::sync::{Arc, OnceLock};

use artifact::{Hash, Key, Store, Stored};
use problem::MeshSettings;

use crate::indicator::{Indicator, Summary};
use crate::mesh::Mesh;
use crate::refinement::{Refined, Refiner, most_cells};
use crate::roots::Roots;
use crate::stored::{Leaves, Lookup, StoredLevels};

/// One mesh of a hierarchy.
pub struct AdaptedMesh<Extra> {
    leaves: Stored<Leaves>,
    roots: Arc<Roots>,
    mesh: OnceLock<Arc<Mesh>>,
    /// What the indicator handed on, unless the mesh came from the store.
    pub extra: Option<Extra>,
}

impl<Extra> AdaptedMesh<Extra> {
    /// The hash of its artifact.
    pub fn hash(&self) -> Hash {
        self.leaves.hash
    }

    /// What the indicator found on it.
    pub fn summary(&self) -> &Summary {
        &self.leaves.value.adaptation.summary
    }

    /// The mesh. A stored one is put together on first use.
    pub fn mesh(&self) -> &Arc<Mesh> {
        self.mesh.get_or_init(|| Arc::new(Mesh::reaching(&self.roots, self.leaves.value.addresses.iter().copied())))
    }
}

/// The meshes so far. That of level k depends on level k − 1 and the indicator, but not on the budget.
pub struct Hierarchy<Extra> {
    stored: StoredLevels,
    roots: Arc<Roots>,
    settings: MeshSettings,
    max_unknowns: usize,
    levels: Vec<Arc<AdaptedMesh<Extra>>>,
    /// The indicators of the last level, if it was built here.
    errors: Option<Vec<f64>>,
}

impl<Extra> Hierarchy<Extra> {
    /// `key` must hold the coarse mesh and all that the indicator depends on.
    pub fn new(store: &Store, key: Key, roots: &Arc<Roots>, settings: &MeshSettings, max_unknowns: usize) -> Self {
        Self {
            stored: StoredLevels::new(store, key, settings, max_unknowns),
            roots: Arc::clone(roots),
            settings: *settings,
            max_unknowns,
            levels: Vec::new(),
            errors: None,
        }
    }

    /// The recipe of all levels.
    pub fn key(&self) -> &Key {
        self.stored.key()
    }

    /// The mesh of level `index`, from the store or built and saved there. `None` if it is beyond the budget.
    ///
    /// # Errors
    /// Those of the indicator and of the store.
    pub fn level<I, E>(&mut self, index: usize, indicator: &I) -> Result<Option<Arc<AdaptedMesh<Extra>>>, E>
    where
        I: Indicator<Extra = Extra>,
        E: From<I::Error> + From<artifact::Error>,
    {
        while self.levels.len() <= index {
            let next = match self.stored.look_up(self.levels.len())? {
                Lookup::Found(leaves) => self.adopt(leaves),
                Lookup::OutOfReach => None,
                Lookup::Missing => self.build::<I, E>(indicator)?,
            };
            let Some(next) = next else { return Ok(None) };
            self.levels.push(Arc::new(next));
        }
        Ok(Some(Arc::clone(&self.levels[index])))
    }

    fn adopt(&mut self, leaves: Stored<Leaves>) -> Option<AdaptedMesh<Extra>> {
        self.errors = None;
        let fits = leaves.value.adaptation.summary.unknowns <= self.max_unknowns
            && leaves.value.addresses.len() <= most_cells(&self.roots, self.max_unknowns);
        fits.then(|| AdaptedMesh { leaves, roots: Arc::clone(&self.roots), mesh: OnceLock::new(), extra: None })
    }

    fn build<I, E>(&mut self, indicator: &I) -> Result<Option<AdaptedMesh<Extra>>, E>
    where
        I: Indicator<Extra = Extra>,
        E: From<I::Error> + From<artifact::Error>,
    {
        let level = self.levels.len();
        let refiner = Refiner { indicator, settings: &self.settings, max_unknowns: self.max_unknowns, level };
        let refined = match self.levels.last() {
            None => refiner.first(&self.roots)?,
            Some(last) => refiner.after(last.mesh(), &last.leaves.value.adaptation, self.errors.take())?,
        };
        let Some(Refined { mesh, adaptation, errors, extra }) = refined else {
            self.stored.save_out_of_reach(level)?;
            return Ok(None);
        };
        let addresses = mesh.cells().iter().map(|cell| cell.address).collect();
        let leaves = self.stored.save(level, Leaves { addresses, adaptation })?;
        self.errors = Some(errors);
        Ok(Some(AdaptedMesh { leaves, roots: Arc::clone(&self.roots), mesh: mesh.into(), extra: Some(extra) }))
    }
}
