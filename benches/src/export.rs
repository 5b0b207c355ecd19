//! The files that the C++ peers read: bare arrays in the native byte order, named after the fields of [`Slit`].

use std::fs;
use std::path::Path;

use bytemuck::cast_slice;

use crate::error::Result;
use crate::slit::Slit;

pub fn write(folder: &Path, slit: &Slit, inputs: &[f64]) -> Result<()> {
    let files: [(&str, &[u8]); 9] = [
        ("inputs.f64", cast_slice(inputs)),
        ("squares.f64", cast_slice(&slit.squares)),
        ("modes.f64", cast_slice(&slit.modes)),
        ("column_starts.u32", cast_slice(&slit.column_starts)),
        ("rows.u32", cast_slice(&slit.rows)),
        ("places.u32", cast_slice(&slit.places)),
        ("weights.f64", cast_slice(&slit.weights)),
        ("load.f64", cast_slice(&slit.load)),
        ("goal.f64", cast_slice(&slit.goal)),
    ];
    fs::create_dir_all(folder)
        .and_then(|()| files.iter().try_for_each(|(name, bytes)| fs::write(folder.join(name), bytes)))
        .map_err(|error| format!("cannot write to {}: {error}", folder.display()).into())
}
