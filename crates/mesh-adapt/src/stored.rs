//! The artifacts of a hierarchy.

use artifact::{Artifact, Encoded, Error, Table};
use serde::{Deserialize, Serialize};

use crate::Address;
use crate::coarse::CoarseMesh;

artifact::record!(CoarseMesh, "coarse-mesh", 1);

/// What the indicator found on a level.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Summary {
    /// The size of the discrete problem.
    pub unknowns: usize,
    /// The value of each quantity.
    pub values: Vec<f64>,
    /// The estimated error of each quantity, with its sign.
    pub errors: Vec<f64>,
}

/// A level's place on the ladder of tolerances.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Rung {
    /// What the sum of the indicators was to reach. Zero if they were all zero.
    pub(crate) tolerance: f64,
    /// What it did reach.
    pub(crate) indicated: f64,
    pub(crate) summary: Summary,
}

/// A level as a table of its leaves.
pub(crate) struct Leaves {
    pub(crate) addresses: Vec<Address>,
    pub(crate) rung: Rung,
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
        Encoded::table(table.with_metadata(&self.rung)?)
    }

    fn decode(encoded: Encoded) -> artifact::Result<Self> {
        let mut table = encoded.into_table()?;
        let (roots, depths) = (table.take::<u32>("root")?, table.take::<u32>("depth")?);
        let [i, j, k] = [table.take::<u64>(AXES[0])?, table.take(AXES[1])?, table.take(AXES[2])?];
        if depths.iter().any(|&depth| depth > Address::DEEPEST.into()) {
            return Err(Error::invalid("a cell is too deep"));
        }
        let address =
            |row: usize| Address { root: roots[row], depth: depths[row] as u8, index: [i[row], j[row], k[row]] };
        Ok(Self { addresses: (0..roots.len()).map(address).collect(), rung: table.metadata()? })
    }
}

/// Records that a level could not be built within a budget, so that no later run tries again.
#[derive(Serialize, Deserialize)]
pub(crate) struct OutOfReach {
    pub(crate) level: usize,
}

artifact::record!(OutOfReach, "mesh-limit", 1);
