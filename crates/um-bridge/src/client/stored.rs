//! The keys of an external model, and its description in the store.

use artifact::{Key, Store, Stored};
use problem::{External, ExternalLevel};
use sampler::ModelError;

use super::description::Description;

artifact::record!(Description, "external-model", 1);

/// All of `[model]` that decides which values the server returns. Every key of the model is made from it.
pub(super) struct ModelIdentity<'a> {
    url: &'a str,
    name: Option<&'a str>,
    version: &'a str,
    /// The config of each level.
    configs: Vec<&'a str>,
}

impl<'a> ModelIdentity<'a> {
    /// The patterns list every field, so that a new one does not compile until it is put in or left out here.
    pub(super) fn new(external: &'a External) -> Self {
        // The timeout, the costs and `exact` change which samples are taken, but no sample's value.
        let External { url, name, levels, version, timeout: _, exact: _ } = external;
        let configs = levels.iter().map(|ExternalLevel { config, cost: _ }| config.as_str()).collect();
        Self { url, name: name.as_deref(), version, configs }
    }

    /// The model's description from the store, or else from `ask` and then saved.
    pub(super) fn description(
        &self,
        store: &Store,
        ask: impl FnOnce() -> Result<Description, ModelError>,
    ) -> Result<Stored<Description>, ModelError> {
        let Self { url, name, version, configs } = self;
        let key = Key::new("fem/model", 1)
            .param("url", url)
            .param("name", name)
            .param("version", version)
            .param("configs", configs);
        if let Some(stored) = store.load(&key).map_err(ModelError::failed)? {
            return Ok(stored);
        }
        store.check_writable(&key).map_err(ModelError::failed)?;
        store.save(&key, ask()?).map_err(ModelError::failed)
    }

    /// The part of the key that the evaluations of all levels share.
    pub(super) fn evaluations_key(&self, description: &Description) -> Key {
        // The name is the one that the server confirmed, and a config goes into the key of its own level.
        let Self { url, name: _, version, configs: _ } = self;
        Key::new("estimate/evaluations", 1).param("url", url).param("name", &description.name).param("version", version)
    }

    /// The key whose hash is the identity of a level.
    pub(super) fn level_key(&self, description: &Description, index: usize) -> Key {
        self.evaluations_key(description)
            .param("config", self.configs[index])
            .param("sizes", &description.levels[index])
            .param("widths", &description.widths())
    }
}
