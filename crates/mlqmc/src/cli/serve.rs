//! `mlqmc serve`.

use mlqmc::{Error, Model, Solver};
use um_bridge::{Offer, Server};

use super::options::Input;
use super::session::Session;
use super::text::count;

/// Clients may ask for this level even where the problem's tolerance needs fewer.
const USUAL_MAX_LEVEL: usize = 8;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  mlqmc serve slit.toml --port 4242

  import umbridge
  model = umbridge.HTTPModel(\"http://127.0.0.1:4242\", \"forward\")
  model([[0.0] * model.get_input_sizes()[0]], {\"level\": 3})")]
pub struct Arguments {
    #[command(flatten)]
    input: Input,
    /// The port; 0 picks a free one
    #[arg(long, value_name = "N", default_value_t = 4242)]
    port: u16,
    /// The address to listen on. Whoever can reach it can use the solver
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1")]
    host: String,
    /// The model's name for clients
    #[arg(long, default_value = "forward")]
    name: String,
    /// The finest level that clients may ask for [default: 2 more than the tolerance needs, and at least 8]
    #[arg(long, value_name = "K")]
    max_level: Option<usize>,
}

pub fn run(Arguments { input, port, host, name, max_level }: &Arguments, session: &Session) -> Result<(), Error> {
    let file = session.load(&input.file, &input.overrides)?;
    let not_ours = || Error::input("a [model] table names a server already\nhelp: give `serve` a file with a [domain]");
    file.problem.pde().ok_or_else(not_ours)?;
    let server = Server::bind((host.as_str(), *port)).map_err(|cause| {
        Error::failed(format!("cannot listen on {host}, port {port}: {cause}\nhelp: choose another --port or --host"))
    })?;

    let store = session.open_store()?.without_lock();
    let solver =
        Solver::with_resources(&file.problem, &store, &session.resources).map_err(|error| error.explained(&file))?;
    let diffusion = solver.diffusion().ok_or_else(not_ours)?;
    let levels = diffusion.build_meshes().map_err(|error| Error::from(error).explained(&file))?;
    let max_level = max_level.unwrap_or(USUAL_MAX_LEVEL.max(levels + 1));
    let default_level = levels.saturating_sub(1).min(max_level);
    let mut offer = Offer::new(default_level, max_level);
    offer.name.clone_from(name);
    offer.threads = session.resources.threads();

    let inputs = diffusion.dimension() + usize::from(diffusion.constant_term().is_some());
    let outputs: Vec<&str> = solver.quantities().iter().map(|quantity| quantity.name.as_str()).collect();
    session.print(&format!("serving `{name}` at http://{}", server.address()))?;
    session.note(&format!("{} → {}", count(inputs as u64, "standard normal input"), outputs.join(", ")));
    session.note(&format!(
        "config: {{\"level\": k}} with k from 0 to {max_level} (default {default_level}); Ctrl-C stops"
    ));
    server.serve(&**diffusion, &offer);
    Ok(())
}
