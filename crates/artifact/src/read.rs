//! Reading manifests and objects, each checked against its hash.

use crate::error::{Error, Result};
use crate::folder::{Folder, Name};
use crate::hash::Hash;
use crate::manifest::Manifest;
use crate::object::{Artifact, Encoded, Stored};

/// Reads an artifact. Any damage is [`Error::Invalid`], with the file's name.
pub(crate) fn read_artifact<T: Artifact>(folder: &Folder, key: Hash) -> Result<Option<Stored<T>>> {
    let Some(Manifest { output, .. }) = read_manifest(folder, key)? else { return Ok(None) };
    let name = output.name();
    if output.format > T::FORMAT {
        let what = format!("the `{}` artifact {}", output.kind, folder.path(name).display());
        return Err(Error::NewerFormat { what, found: output.format, supported: T::FORMAT });
    }
    let value = Encoded::from_bytes(read_object(folder, name)?, output.encoding, T::KIND, output.format)
        .and_then(T::decode)
        .map_err(|cause| damaged(folder, name, cause))?;
    Ok(Some(Stored { value, hash: output.hash, cached: true }))
}

pub(crate) fn read_manifest(folder: &Folder, key: Hash) -> Result<Option<Manifest>> {
    let name = Name::Manifest(key);
    let manifest = folder.read(name).and_then(|bytes| bytes.map(|bytes| Manifest::from_bytes(&bytes, key)).transpose());
    manifest.map_err(|cause| damaged(folder, name, cause))
}

pub(crate) fn read_object(folder: &Folder, name: Name) -> Result<Vec<u8>> {
    let bytes =
        folder.read(name).map_err(|cause| damaged(folder, name, cause))?.ok_or_else(|| missing(folder, name))?;
    match name {
        Name::Object(hash, _) if Hash::of(&bytes) == hash => Ok(bytes),
        _ => Err(damaged(folder, name, Error::invalid("its bytes do not match its hash"))),
    }
}

pub(crate) fn missing(folder: &Folder, name: Name) -> Error {
    Error::invalid(format!("{} is missing", folder.path(name).display()))
}

fn damaged(folder: &Folder, name: Name, cause: Error) -> Error {
    match cause {
        Error::Invalid(cause) => Error::invalid(format!("{} is damaged ({cause})", folder.path(name).display())),
        other => other,
    }
}
