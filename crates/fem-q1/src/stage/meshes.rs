//! The meshes of multilinear elements, and the levels on them.

use std::sync::Arc;

use mesh_adapt::{AdaptedMesh, Hierarchy};
use problem::Fault;
use rustc_hash::FxHashMap;

use super::level::MeshLevel;
use super::setup::Setup;
use crate::field::ConstantInput;
use crate::indicator::MeshSolve;
use crate::stored::Error;

pub(super) struct Meshes {
    setup: Arc<Setup>,
    constant: ConstantInput,
    pub(super) hierarchy: Hierarchy<MeshSolve>,
    pub(super) max_unknowns: usize,
    levels: FxHashMap<usize, Arc<MeshLevel>>,
}

impl Meshes {
    pub(super) fn new(
        setup: &Arc<Setup>,
        constant: ConstantInput,
        hierarchy: Hierarchy<MeshSolve>,
        max_unknowns: usize,
    ) -> Self {
        Self { setup: Arc::clone(setup), constant, hierarchy, max_unknowns, levels: FxHashMap::default() }
    }

    /// `None` past the budget.
    pub(super) fn mesh(&mut self, index: usize) -> Result<Option<Arc<AdaptedMesh<MeshSolve>>>, Error> {
        if self.hierarchy.level::<_, Error>(0, &self.setup.indicator)?.is_none() {
            return Err(first_mesh_is_too_large(self.max_unknowns));
        }
        self.hierarchy.level(index, &self.setup.indicator)
    }

    /// `None` past the budget.
    pub(super) fn level(&mut self, index: usize) -> Result<Option<Arc<MeshLevel>>, Error> {
        if !self.levels.contains_key(&index)
            && let Some(mesh) = self.mesh(index)?
        {
            self.levels.insert(index, Arc::new(MeshLevel::new(&self.setup, mesh, self.constant)?));
        }
        Ok(self.levels.get(&index).cloned())
    }
}

fn first_mesh_is_too_large(max_unknowns: usize) -> Error {
    Error::Fault(Fault::new(
        "mesh.max_unknowns",
        format!("the first mesh needs more than the {max_unknowns} unknowns that budget and memory allow"),
        "raise mesh.max_unknowns if there is memory for more, raise mesh.first_tolerance, or give a coarser mesh",
    ))
}
