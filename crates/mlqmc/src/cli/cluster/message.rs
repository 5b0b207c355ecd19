//! What ranks say to each other.

use std::time::Duration;

use artifact::Hash;
use mlqmc::Error;
use mpi::Rank;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, Destination, MatchedReceiveVec, Source as _};
use problem::{Fault, Source};
use sampler::{Block, Job, Model, ModelError};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

pub const LEADER: Rank = 0;

use super::form::FieldForm;

/// From rank 0.
#[derive(Serialize, Deserialize)]
pub enum Order {
    /// The jobs that follow are this problem's.
    Problem {
        sources: Vec<Source>,
        overrides: Vec<String>,
        form: FieldForm,
    },
    /// Jobs, each with its [`levels_of`] on rank 0.
    Parcel(Vec<(Job, Vec<String>)>),
    Stop,
}

/// To rank 0.
#[derive(Serialize, Deserialize)]
pub enum Reply {
    /// Asks for an artifact. The answer is its bare bytes, and empty if there is none.
    Borrow(Hash),
    /// The parcel's blocks, in order.
    Done(Vec<Block>),
    Failed(Failure),
}

/// An [`Error`] on its way to rank 0.
#[derive(Serialize, Deserialize)]
pub enum Failure {
    Fault(Fault),
    Input(String),
    Other(String),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error {
            Error::Fault(fault) => Self::Fault(fault),
            _ if error.is_input() => Self::Input(error.to_string()),
            _ => Self::Other(error.to_string()),
        }
    }
}

impl Failure {
    pub fn on(self, rank: Rank) -> sampler::Error {
        sampler::Error::Model(match self {
            Self::Fault(fault) => ModelError::input(fault),
            Self::Input(cause) => ModelError::input(format!("on rank {rank}: {cause}")),
            Self::Other(cause) => ModelError::failed(format!("on rank {rank}: {cause}")),
        })
    }
}

/// The identities of the levels that a job evaluates. A rank may compute it only if its own are the same.
pub fn levels_of(job: &Job, model: &dyn Model) -> Result<Vec<String>, ModelError> {
    let term = &job.series.term;
    let coarse = if let sampler::Baseline::Level(index) = term.baseline { Some(index) } else { None };
    let identity = |index| Ok(model.level(index)?.map(|level| level.identity()).unwrap_or_default());
    [term.level].into_iter().chain(coarse).map(identity).collect()
}

pub fn send(to: Rank, message: &impl Serialize) {
    send_bytes(to, &rmp_serde::to_vec_named(message).unwrap_or_else(|cause| abort(&cause.to_string())));
}

pub fn send_bytes(to: Rank, bytes: &[u8]) {
    SimpleCommunicator::world().process_at_rank(to).send(bytes);
}

/// The next message from any rank, and that rank.
pub fn receive<T: DeserializeOwned>() -> (T, Rank) {
    let (bytes, from) = receive_bytes();
    let garbled = |cause| abort(&format!("rank {from} sent a garbled message ({cause}); is it another mlqmc?"));
    (rmp_serde::from_slice(&bytes).unwrap_or_else(garbled), from)
}

/// Waits by sleeping, since MPI's own wait spins on a core that the samples need.
pub fn receive_bytes() -> (Vec<u8>, Rank) {
    const SHORTEST: Duration = Duration::from_micros(20);
    const LONGEST: Duration = Duration::from_millis(1);
    let world = SimpleCommunicator::world();
    let mut pause = SHORTEST;
    loop {
        if let Some(probed) = world.any_process().immediate_matched_probe() {
            let (bytes, status) = probed.matched_receive_vec();
            return (bytes, status.source_rank());
        }
        std::thread::sleep(pause);
        pause = LONGEST.min(pause * 5 / 4);
    }
}

/// Ends all ranks, where they can no longer be told to stop.
pub fn abort<T>(cause: &str) -> T {
    eprintln!("error: {cause}");
    SimpleCommunicator::world().abort(1)
}
