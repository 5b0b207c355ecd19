//! The artifacts of this stage and their keys: the coarse mesh, and the leaves of each level.

use artifact::{Artifact, Encoded, Error, Key, Store, Stored, Table};
use problem::{Fault, Goal, MeshSettings, Pde};
use serde::{Deserialize, Serialize};

use crate::address::Address;
use crate::coarse::{self, CoarseMesh};
use crate::refinement::Adaptation;

artifact::record!(CoarseMesh, "coarse-mesh", 1);

/// The coarse mesh of a problem, from the store or built and saved there. Memory has room for `most_cells`.
///
/// # Errors
/// Those of [`coarse::build`] and of the store, and if a well or a quantity lies outside the domain.
pub fn coarse_mesh<E>(store: &Store, pde: &Pde, goals: &[Goal], most_cells: usize) -> Result<Stored<CoarseMesh>, E>
where
    E: From<Fault> + From<Error>,
{
    let geometry = coarse::Geometry::new(pde, goals).within(most_cells);
    let mesh = store.get_or_build(&geometry.key(), || coarse::build(&geometry).map_err(E::from))?;
    geometry.allow(mesh.value.cells.len())?;
    coarse::check_places(&mesh.value, pde, goals)?;
    Ok(mesh)
}

/// A level as a table of its leaves.
pub(crate) struct Leaves {
    pub(crate) addresses: Vec<Address>,
    pub(crate) adaptation: Adaptation,
}

const AXES: [&str; 3] = ["i", "j", "k"];

impl Artifact for Leaves {
    const KIND: &str = "mesh-level";
    const FORMAT: u32 = 1;

    fn encode(&self) -> artifact::Result<Encoded> {
        let addresses = || self.addresses.iter();
        let mut table = Table::new()
            .with::<u32>("root", addresses().map(|address| address.root).collect())
            .with::<u32>("depth", addresses().map(|address| address.depth.into()).collect());
        for (axis, name) in AXES.iter().enumerate() {
            table = table.with::<u64>(name, addresses().map(|address| address.index[axis]).collect());
        }
        Encoded::table(table.with_metadata(&self.adaptation)?)
    }

    fn decode(encoded: Encoded) -> artifact::Result<Self> {
        let mut table = encoded.into_table()?;
        let roots = table.take::<u32>("root")?;
        let depths = table.take::<u32>("depth")?;
        let [i, j, k] = [table.take::<u64>(AXES[0])?, table.take(AXES[1])?, table.take(AXES[2])?];
        if depths.iter().any(|&depth| depth > Address::DEEPEST.into()) {
            return Err(Error::invalid("a cell is too deep"));
        }
        let address =
            |row: usize| Address { root: roots[row], depth: depths[row] as u8, index: [i[row], j[row], k[row]] };
        Ok(Self { addresses: (0..roots.len()).map(address).collect(), adaptation: table.metadata()? })
    }
}

/// Records that a level could not be built within a budget, so that no later run tries again.
#[derive(Serialize, Deserialize)]
struct OutOfReach {
    level: usize,
}

artifact::record!(OutOfReach, "mesh-limit", 1);

/// What the store knows of a level.
pub(crate) enum Lookup {
    Found(Stored<Leaves>),
    OutOfReach,
    /// It has to be built, and the store will take it.
    Missing,
}

/// The levels of one hierarchy in a store.
pub(crate) struct StoredLevels {
    store: Store,
    key: Key,
    max_unknowns: usize,
}

impl StoredLevels {
    pub(crate) fn new(store: &Store, key: Key, settings: &MeshSettings, max_unknowns: usize) -> Self {
        // The density is part of the indicator, and so of `key`. Selection, budget and degree only choose among
        // the meshes.
        let MeshSettings { refinement, first_tolerance, ratio, density: _, selection: _, max_unknowns: _, degree: _ } =
            settings;
        let key = key
            .param("mesh.refinement", refinement)
            .param("mesh.first_tolerance", first_tolerance)
            .param("mesh.ratio", ratio);
        Self { store: store.clone(), key, max_unknowns }
    }

    pub(crate) fn key(&self) -> &Key {
        &self.key
    }

    pub(crate) fn look_up(&self, level: usize) -> artifact::Result<Lookup> {
        let key = self.level_key(level);
        if let Some(leaves) = self.store.load(&key)? {
            return Ok(Lookup::Found(leaves));
        }
        if self.store.load::<OutOfReach>(&self.limit_key(level))?.is_some() {
            return Ok(Lookup::OutOfReach);
        }
        self.store.check_writable(&key)?;
        Ok(Lookup::Missing)
    }

    pub(crate) fn save(&self, level: usize, leaves: Leaves) -> artifact::Result<Stored<Leaves>> {
        self.store.save(&self.level_key(level), leaves)
    }

    pub(crate) fn save_out_of_reach(&self, level: usize) -> artifact::Result<()> {
        self.store.save(&self.limit_key(level), OutOfReach { level }).map(drop)
    }

    fn level_key(&self, level: usize) -> Key {
        self.key.clone().param("level", &level)
    }

    fn limit_key(&self, level: usize) -> Key {
        Key::new("mesh/limit", 1).param("level", &self.level_key(level).hash()).param("budget", &self.max_unknowns)
    }
}
