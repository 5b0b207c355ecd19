//! The crate's artifacts and their keys: changes of measure, blocks of samples, and the pilots of mesh selection.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use artifact::{Artifact, Encoded, Key, Store, Stored, Table};
use serde::{Deserialize, Serialize};

use crate::block::Block;
use crate::error::Error;
use crate::evaluation::level_of;
use crate::importance::{Importance, ImportanceKind};
use crate::model::{Level, Model};
use crate::pilot;
use crate::pilot::samples::Pilot;
use crate::selection::cache::{Calibration, Normaliser, PilotCache};
use crate::selection::pilot::SelectionPilot;
use crate::series::{Job, Series};
use crate::tolerance::Tolerance;

artifact::record!(Importance, "importance", 1);
artifact::record!(Normaliser, "selection-normaliser", 1);
artifact::record!(Calibration, "selection-level", 1);

/// The change of measure of this kind, from the store or else from a pilot, whose samples are counted in `solves`.
pub(crate) fn importance(
    store: &Store,
    model: &dyn Model,
    kind: ImportanceKind,
    tolerances: &[Tolerance],
    solves: &AtomicU64,
) -> Result<Stored<Importance>, Error> {
    let key = Key::new("sampler", 2).param("importance", &kind);
    if kind == ImportanceKind::None {
        return store.get_or_build(&key, || Ok(Importance::None));
    }
    let pilot = Pilot::new(model, tolerances, solves)?;
    let key = key
        .param("dimension", &model.dimension())
        .param("level", &pilot.level.identity())
        .param("tolerance ratios", &pilot.tolerances);
    store.get_or_build(&key, || pilot::choose(&pilot, kind))
}

/// The place of one job's block in the store.
pub(crate) struct BlockEntry<'a> {
    store: &'a Store,
    key: Key,
}

impl<'a> BlockEntry<'a> {
    pub(crate) fn new(store: &'a Store, model: &dyn Model, job: &Job) -> Result<Self, Error> {
        let Series { term, points, importance } = &*job.series;
        let key = Key::new("estimate/block", 1)
            .param("shape", &(model.dimension(), model.quantities()))
            .param("level", &term.level)
            .param("fine", &level_of(model, term.level)?.identity())
            .param("coarse", &term.coarse(model)?.map(|level| level.identity()))
            .param("control", &term.projection())
            .param("points", points)
            .param("importance", &importance.parameters())
            .param("samples", &job.samples);
        Ok(Self { store, key })
    }

    pub(crate) fn load(&self) -> Result<Option<Block>, Error> {
        Ok(self.store.load::<Block>(&self.key)?.map(|block| block.value))
    }

    pub(crate) fn check_writable(&self) -> Result<(), Error> {
        Ok(self.store.check_writable(&self.key)?)
    }

    /// Keeps the block, and hands it back.
    pub(crate) fn save(&self, block: Block) -> Result<Block, Error> {
        // Nothing takes a block's hash as an input, so without a folder there is no need to encode it.
        if self.store.directory().is_none() {
            return Ok(block);
        }
        Ok(self.store.save(&self.key, block)?.value)
    }
}

impl PilotCache for Store {
    fn normaliser(
        &self,
        pilot: &SelectionPilot,
        compute: &dyn Fn() -> Result<Normaliser, Error>,
    ) -> Result<Normaliser, Error> {
        Ok(self.get_or_build(&normaliser_key(pilot), compute)?.value)
    }

    fn calibration(
        &self,
        pilot: &SelectionPilot,
        meshes: &[Arc<dyn Level>],
        nominal: &dyn Level,
        compute: &dyn Fn() -> Result<Calibration, Error>,
    ) -> Result<(String, Calibration), Error> {
        let key = Key::new("sampler/selection/level", 1)
            .input("normaliser", normaliser_key(pilot).hash())
            .param("levels", &meshes.iter().map(|mesh| mesh.identity()).collect::<Vec<_>>())
            .param("level", &nominal.identity());
        Ok((format!("selected {}", key.hash()), self.get_or_build(&key, compute)?.value))
    }
}

fn normaliser_key(pilot: &SelectionPilot) -> Key {
    Key::new("sampler/selection/normaliser", 1)
        .param("level", &pilot.reference.identity())
        .param("importance", &pilot.importance)
        .param("constant term", &pilot.rates)
}

#[derive(Serialize, Deserialize)]
struct BlockMetadata {
    level: usize,
    replicates: usize,
    first: u64,
    quantities: usize,
    has_coarse: bool,
}

impl Artifact for Block {
    const KIND: &'static str = "samples";
    const FORMAT: u32 = 1;

    fn encode(&self) -> artifact::Result<Encoded> {
        let Self { level, replicates, first, .. } = *self;
        let numbers = first..first + self.size() as u64;
        let mut table = Table::new()
            .with("level", vec![level as u32; self.size()])
            .with("replicate", numbers.clone().map(|number| (number % replicates as u64) as u32).collect())
            .with("index", numbers.map(|number| number / replicates as u64).collect())
            .with("weight", self.weights.clone());
        for (name, columns) in [("fine", &self.fine), ("coarse", &self.coarse)] {
            for (quantity, column) in columns.iter().enumerate() {
                table = table.with(&format!("{name}_{quantity}"), column.clone());
            }
        }
        let quantities = self.fine.len();
        let has_coarse = !self.coarse.is_empty();
        Encoded::table(table.with_metadata(&BlockMetadata { level, replicates, first, quantities, has_coarse })?)
    }

    fn decode(encoded: Encoded) -> artifact::Result<Self> {
        let mut table = encoded.into_table()?;
        let BlockMetadata { level, replicates, first, quantities, has_coarse } = table.metadata()?;
        let mut columns = |name: &str, count: usize| -> artifact::Result<Vec<Vec<f64>>> {
            (0..count).map(|quantity| table.take(&format!("{name}_{quantity}"))).collect()
        };
        let fine = columns("fine", quantities)?;
        let coarse = columns("coarse", if has_coarse { quantities } else { 0 })?;
        Ok(Self { level, replicates, first, weights: table.take("weight")?, fine, coarse })
    }
}
