//! Single evaluations, kept in the store for the run after a failed or killed one.
//!
//! The sampler stores whole blocks, and a slow solver can take hours over one. The clock only decides when a page is
//! written, never what a run computes.

use std::collections::HashMap;
use std::sync::OnceLock;
use std::time::Duration;

use artifact::{Key, Store};
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

/// The most of the server's time that a killed run loses, besides the evaluations in flight.
const MAX_UNSAVED: Duration = Duration::from_secs(1);

/// The hash of a level's identity and an input.
pub(super) type InputHash = [u64; 2];

pub(super) fn input_hash(identity: &str, y: &[f64]) -> InputHash {
    let mut hasher = blake3::Hasher::new();
    hasher.update(identity.as_bytes());
    for value in y {
        hasher.update(&value.to_le_bytes());
    }
    let hash = *hasher.finalize().as_bytes();
    std::array::from_fn(|word| u64::from_le_bytes(std::array::from_fn(|byte| hash[8 * word + byte])))
}

/// The evaluations that are saved together, as one artifact.
#[derive(Default, Serialize, Deserialize)]
struct Page {
    evaluations: Vec<(InputHash, Vec<f64>)>,
}

artifact::record!(Page, "evaluations", 1);

/// The saved evaluations of one model, in pages that are numbered from zero. Failing to read or write a page only costs
/// time, and the sampler reports a broken store.
pub(super) struct Backup {
    /// A handle with a journal of its own: no result depends on the pages, so archives leave them out and `gc` removes
    /// them.
    store: Option<Store>,
    model: Key,
    earlier: OnceLock<Earlier>,
    unsaved: Mutex<Unsaved>,
}

/// What earlier runs have saved.
#[derive(Default)]
struct Earlier {
    pages: usize,
    evaluations: HashMap<InputHash, Vec<f64>>,
}

/// This run's evaluations since it last wrote a page.
#[derive(Default)]
struct Unsaved {
    page: Page,
    server_time: Duration,
    pages_written: usize,
    /// Whether each evaluation is saved at once: after a failed request, the run may end at any moment.
    is_urgent: bool,
}

impl Backup {
    pub(super) fn new(store: &Store, model: Key) -> Self {
        let store = (store.directory().is_some() && !store.is_read_only()).then(|| store.with_new_journal());
        Self { store, model, earlier: OnceLock::new(), unsaved: Mutex::default() }
    }

    /// What an earlier run found for this level and input.
    pub(super) fn find(&self, hash: InputHash) -> Option<&[f64]> {
        self.earlier().evaluations.get(&hash).map(Vec::as_slice)
    }

    pub(super) fn add(&self, hash: InputHash, values: Vec<f64>, server_time: Duration) {
        let mut unsaved = self.unsaved.lock();
        unsaved.page.evaluations.push((hash, values));
        unsaved.server_time += server_time;
        if unsaved.is_urgent || unsaved.server_time >= MAX_UNSAVED {
            self.write(&mut unsaved);
        }
    }

    /// Saves what there is, and from now on each evaluation at once.
    pub(super) fn keep_all(&self) {
        let mut unsaved = self.unsaved.lock();
        unsaved.is_urgent = true;
        self.write(&mut unsaved);
    }

    fn write(&self, unsaved: &mut Unsaved) {
        let page = std::mem::take(&mut unsaved.page);
        unsaved.server_time = Duration::ZERO;
        if let Some(store) = self.store.as_ref().filter(|_| !page.evaluations.is_empty())
            && store.save(&self.key(self.earlier().pages + unsaved.pages_written), page).is_ok()
        {
            unsaved.pages_written += 1;
        }
    }

    fn earlier(&self) -> &Earlier {
        self.earlier.get_or_init(|| {
            let mut earlier = Earlier::default();
            let load = |number| self.store.as_ref()?.load::<Page>(&self.key(number)).ok()?;
            while let Some(page) = load(earlier.pages) {
                earlier.evaluations.extend(page.value.evaluations);
                earlier.pages += 1;
            }
            earlier
        })
    }

    fn key(&self, page: usize) -> Key {
        self.model.clone().param("page", &page)
    }
}

impl Drop for Backup {
    fn drop(&mut self) {
        self.keep_all();
    }
}
