//! The crate's artifacts and their keys: changes of measure, blocks of samples, polynomial controls and their values,
//! and the pilots of mesh selection.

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
use crate::polynomial::control::PolynomialControl;
use crate::polynomial::training::Training;
use crate::selection::cache::{Calibration, Normaliser, PilotCache};
use crate::selection::pilot::SelectionPilot;
use crate::series::{Fitted, Job, Series};
use crate::tolerance::Tolerance;

artifact::record!(Importance, "importance", 1);
artifact::record!(PolynomialControl, "polynomial-control", 1);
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
    let version = if kind == ImportanceKind::None { 2 } else { 3 };
    let key = Key::new("sampler", version).param("importance", &kind);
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

/// A key of this stage that names a series' samples, without any polynomial control.
fn series_key(key: Key, model: &dyn Model, series: &Series) -> Result<Key, Error> {
    let Series { term, points, importance, fitted: _ } = series;
    let key = importance.mixture().into_iter().fold(key, |key, mixture| key.param("mixture", mixture));
    Ok(key
        .param("shape", &(model.dimension(), model.quantities()))
        .param("level", &term.level)
        .param("fine", &level_of(model, term.level)?.identity())
        .param("coarse", &term.coarse(model)?.map(|level| level.identity()))
        .param("control", &term.projection())
        .param("points", points)
        .param("importance", &importance.parameters()))
}

/// The place in the store of the control that a training fits to this many samples.
pub(crate) struct FitEntry<'a> {
    store: &'a Store,
    key: Key,
}

impl<'a> FitEntry<'a> {
    pub(crate) fn new(store: &'a Store, model: &dyn Model, training: &Training, samples: usize) -> Result<Self, Error> {
        let key = series_key(Key::new("estimate/polynomial", 1), model, &training.pilot)?
            .param("controlled importance", &training.importance.parameters())
            .param("weight controls", &training.weight_controls)
            .param("samples", &samples);
        Ok(Self { store, key })
    }

    pub(crate) fn load(&self) -> Result<Option<Fitted>, Error> {
        Ok(self.store.load(&self.key)?.map(fitted))
    }

    /// Keeps the control that `fit` gives.
    pub(crate) fn build(&self, fit: impl FnOnce() -> Result<PolynomialControl, Error>) -> Result<Fitted, Error> {
        self.store.check_writable(&self.key)?;
        Ok(fitted(self.store.save(&self.key, fit()?)?))
    }
}

fn fitted(stored: Stored<PolynomialControl>) -> Fitted {
    Fitted { identity: stored.hash.to_string(), control: Arc::new(stored.value) }
}

/// The place of one job's block in the store. A polynomial control's values are an artifact of their own, so that the
/// same solves serve with any control and with none.
pub(crate) struct BlockEntry<'a> {
    store: &'a Store,
    key: Key,
    control_key: Option<Key>,
}

impl<'a> BlockEntry<'a> {
    pub(crate) fn new(store: &'a Store, model: &dyn Model, job: &Job) -> Result<Self, Error> {
        let key = series_key(Key::new("estimate/block", 1), model, &job.series)?.param("samples", &job.samples);
        let control_key = job.series.fitted.as_ref().map(|fitted| {
            Key::new("estimate/control-values", 1).input("block", key.hash()).param("polynomial", &fitted.identity)
        });
        Ok(Self { store, key, control_key })
    }

    pub(crate) fn load(&self) -> Result<Option<Block>, Error> {
        Ok(self.store.load::<Block>(&self.key)?.map(|block| block.value))
    }

    pub(crate) fn check_writable(&self) -> Result<(), Error> {
        Ok(self.store.check_writable(&self.key)?)
    }

    /// Keeps the block without its control, and hands it back whole.
    pub(crate) fn save(&self, block: Block) -> Result<Block, Error> {
        self.keep(&self.key, block)
    }

    /// The control's values, a column per quantity: from the store, or else from `compute`, and then kept.
    pub(crate) fn control(
        &self,
        compute: impl FnOnce() -> Result<Vec<Vec<f64>>, Error>,
    ) -> Result<Vec<Vec<f64>>, Error> {
        let Some(key) = &self.control_key else { return Ok(Vec::new()) };
        if let Some(stored) = self.store.load::<ControlValues>(key)? {
            return Ok(stored.value.0);
        }
        self.store.check_writable(key)?;
        Ok(self.keep(key, ControlValues(compute()?))?.0)
    }

    fn keep<T: Artifact>(&self, key: &Key, value: T) -> Result<T, Error> {
        // Nothing takes a block's hash as an input, so without a folder there is no need to encode it.
        if self.store.directory().is_none() {
            return Ok(value);
        }
        Ok(self.store.save(key, value)?.value)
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
        Ok(Self { level, replicates, first, weights: table.take("weight")?, fine, coarse, control: Vec::new() })
    }
}

/// A polynomial control's values at the samples of one block, a column per quantity.
struct ControlValues(Vec<Vec<f64>>);

impl Artifact for ControlValues {
    const KIND: &'static str = "control-values";
    const FORMAT: u32 = 1;

    fn encode(&self) -> artifact::Result<Encoded> {
        let add = |table: Table, (quantity, column): (usize, &Vec<f64>)| {
            table.with(&format!("control_{quantity}"), column.clone())
        };
        Encoded::table(self.0.iter().enumerate().fold(Table::new(), add))
    }

    fn decode(encoded: Encoded) -> artifact::Result<Self> {
        let mut table = encoded.into_table()?;
        let quantities = 0..table.names().count();
        quantities.map(|quantity| table.take(&format!("control_{quantity}"))).collect::<Result<_, _>>().map(Self)
    }
}
