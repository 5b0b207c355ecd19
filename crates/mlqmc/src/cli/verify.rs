//! `mlqmc verify`.

use mlqmc::{Error, Store};
use serde_json::json;

use super::session::Session;
use super::text::{count, size};

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  mlqmc verify --store artifacts
  mlqmc verify --repair

The exit status is 1 if anything is damaged and stays so.")]
pub struct Arguments {
    /// Remove what is damaged; runs then rebuild what they need of it
    #[arg(long)]
    repair: bool,
}

pub fn run(Arguments { repair }: &Arguments, session: &Session) -> Result<(), Error> {
    let store = existing(if *repair { alone(session)? } else { Store::open_read_only(&session.store)? }, session)?;
    let spinner = session.spinner().with_message("verifying");
    let found = store.verify()?;
    drop(spinner);
    let damage: Vec<&str> = found.damage.iter().map(|damage| damage.message()).collect();
    let repaired = *repair && !damage.is_empty();
    if repaired {
        store.repair(&found.damage)?;
    }

    if session.json {
        let artifacts = found.entries.len();
        session.print_json(
            &json!({"artifacts": artifacts, "bytes": found.bytes, "damage": damage, "repaired": repaired}),
        )?;
    } else {
        let intact = format!("{} intact, {}", count(found.entries.len() as u64, "artifact"), size(found.bytes));
        session.print([damage.join("\n"), intact].join("\n").trim_start())?;
    }
    let files = count(damage.len() as u64, "damaged or missing file");
    if repaired {
        session.note(&format!("removed the remains of {files}"));
    } else if !damage.is_empty() {
        let help = "a run rebuilds what it reads; `mlqmc verify --repair` removes all that is damaged";
        return Err(Error::failed(format!("the store has {files}\nhelp: {help}")));
    }
    Ok(())
}

/// The store, once no run is using it.
pub(super) fn alone(session: &Session) -> Result<Store, Error> {
    Ok(Store::open_alone(&session.store, || session.note("waiting for the runs that use the store to finish"))?)
}

/// Refuses a folder that is no store: a mistyped path must not pass for a clean one.
pub(super) fn existing(store: Store, session: &Session) -> Result<Store, Error> {
    if store.exists() {
        return Ok(store);
    }
    let folder = session.store.display();
    Err(Error::input(format!("there is no store in {folder}\nhelp: name its folder with --store or MLQMC_STORE")))
}
