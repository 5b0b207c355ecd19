//! Looking for damage.

use std::collections::BTreeMap;
use std::path::PathBuf;

use crate::error::{Error, Result};
use crate::folder::{self, Name};
use crate::hash::Hash;
use crate::object::Artifact;
use crate::read::{missing, read_artifact, read_manifest, read_object};
use crate::store::Store;

/// What [`Store::verify`] found.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Verification {
    /// The artifacts whose manifest and object are both intact.
    pub entries: Vec<Entry>,
    /// The size of all files that were read.
    pub bytes: u64,
    /// The files that are damaged or missing.
    pub damage: Vec<Damage>,
}

/// An artifact in the store.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Entry {
    /// The hash of the artifact's key.
    pub key: Hash,
    /// The artifact's [`Artifact::KIND`].
    pub kind: String,
}

/// A damaged or missing file.
#[derive(Clone, Debug)]
pub struct Damage {
    message: String,
    /// The files that the damage makes worthless, and that a repair removes.
    worthless: Vec<PathBuf>,
}

impl Damage {
    /// Names the file and what is wrong with it.
    pub fn message(&self) -> &str {
        &self.message
    }
}

impl Store {
    /// Checks every file of the store against its hash, and that every manifest has its object.
    pub fn verify(&self) -> Result<Verification> {
        let mut found = Verification::default();
        let Some(folder) = self.folder.as_deref() else { return Ok(found) };
        let _lock = folder.lock_shared();
        if !folder.marker_is_intact() {
            let message = format!("{} is damaged or missing", folder.marker().display());
            found.damage.push(Damage { message, worthless: Vec::new() });
        }
        // Runs may be adding files meanwhile, so an object that a manifest names is read even if it was not listed.
        let mut objects = BTreeMap::<Name, Vec<Entry>>::new();
        let listing = folder.list()?;
        for name in listing.names.into_iter().chain(listing.obstacles) {
            match name {
                Name::Object(..) => drop(objects.entry(name).or_default()),
                Name::Manifest(key) => match read_manifest(folder, key) {
                    Ok(Some(manifest)) => {
                        let users = objects.entry(manifest.output.name()).or_default();
                        users.push(Entry { key, kind: manifest.output.kind });
                    }
                    Ok(None) => {}
                    Err(Error::Invalid(message)) => {
                        found.damage.push(Damage { message, worthless: vec![folder.path(name)] });
                    }
                    Err(error) => return Err(error),
                },
            }
        }
        for (name, users) in objects {
            match read_object(folder, name) {
                Ok(bytes) => {
                    found.bytes += bytes.len() as u64;
                    found.entries.extend(users);
                }
                Err(Error::Invalid(message)) => {
                    let names = users.iter().map(|user| Name::Manifest(user.key)).chain([name]);
                    found.damage.push(Damage { message, worthless: names.map(|name| folder.path(name)).collect() });
                }
                Err(error) => return Err(error),
            }
        }
        Ok(found)
    }

    /// Decodes an entry that [`verify`](Self::verify) listed, or says what is wrong with it.
    pub fn decode<T: Artifact>(&self, entry: &Entry) -> Result<Result<T, Damage>> {
        let folder = self.folder()?;
        match read_artifact::<T>(folder, entry.key) {
            Ok(Some(stored)) => Ok(Ok(stored.value)),
            Ok(None) => Ok(Err(self.damage_to(entry, format!("the manifest {} has vanished", entry.key)))),
            Err(Error::Invalid(message)) => Ok(Err(self.damage_to(entry, message))),
            Err(error) => Err(error),
        }
    }

    /// Damage that only the owner of an artifact can see.
    pub fn damage_to(&self, entry: &Entry, message: String) -> Damage {
        let worthless = self.folder.iter().map(|folder| folder.path(Name::Manifest(entry.key))).collect();
        Damage { message, worthless }
    }

    /// Removes what `damage` has made worthless, and sets aside what is no file. Runs then rebuild what they need.
    pub fn repair(&self, damage: &[Damage]) -> Result<()> {
        damage.iter().flat_map(|damage| &damage.worthless).try_for_each(|path| folder::remove(path))?;
        self.folder()?.write_marker()
    }

    /// Whether the artifact under the key with this hash is there and matches its hashes. It is not decoded.
    ///
    /// If it is not, that is reported, and unless the store is read-only its remains are removed.
    pub fn is_intact(&self, key: Hash) -> Result<bool> {
        let Some(folder) = self.folder.as_deref() else { return Ok(false) };
        let mut remains = vec![Name::Manifest(key)];
        let outcome = read_manifest(folder, key).and_then(|manifest| {
            let manifest = manifest.ok_or_else(|| missing(folder, Name::Manifest(key)))?;
            remains.push(manifest.output.name());
            read_object(folder, manifest.output.name())
        });
        match outcome {
            Ok(_) => Ok(true),
            Err(Error::Invalid(damage)) => {
                self.warn_once(format!("{damage}; it will be rebuilt where it is needed"));
                if !self.read_only {
                    remains.into_iter().try_for_each(|name| folder::remove(&folder.path(name)))?;
                }
                Ok(false)
            }
            Err(error) => Err(error),
        }
    }
}
