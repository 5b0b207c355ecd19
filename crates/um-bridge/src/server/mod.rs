//! Offers a model to any number of clients, with a thread for each connection.

mod endpoints;
mod http;
mod slots;

use std::io;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, TcpListener, TcpStream, ToSocketAddrs};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread;
use std::time::Duration;

use endpoints::Endpoints;
use sampler::Model;
use slots::Slots;

/// Further clients wait in the listener's queue.
const MAX_CONNECTIONS: usize = 512;
/// Spares the processor while the process is out of file descriptors.
const PAUSE_AFTER_FAILURE: Duration = Duration::from_millis(50);

/// How a model is offered.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Offer {
    /// The name that clients ask for.
    pub name: String,
    /// The level of a request whose config names none.
    pub default_level: usize,
    /// The finest level that a client may ask for.
    pub max_level: usize,
    /// The most evaluations at once.
    pub threads: usize,
}

impl Offer {
    /// An offer on all cores, under the customary name `forward`.
    pub fn new(default_level: usize, max_level: usize) -> Self {
        let threads = thread::available_parallelism().map_or(1, usize::from);
        Self { name: "forward".into(), default_level, max_level, threads }
    }
}

/// A socket that UM-Bridge clients can connect to.
#[derive(Debug)]
pub struct Server {
    listener: TcpListener,
    address: SocketAddr,
    is_stopped: AtomicBool,
}

impl Server {
    /// Starts to listen. Port 0 stands for any free one.
    pub fn bind(address: impl ToSocketAddrs) -> io::Result<Self> {
        let listener = TcpListener::bind(address)?;
        Ok(Self { address: listener.local_addr()?, listener, is_stopped: AtomicBool::new(false) })
    }

    /// Where it listens.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Answers requests until [`stop`](Self::stop) is called and the clients have left.
    ///
    /// The model's input is one vector `y`, with its constant term first if it has one; its output is one vector of
    /// quantities; and its config is `{"level": k}`.
    pub fn serve(&self, model: &dyn Model, offer: &Offer) {
        let endpoints = &Endpoints::new(model, offer);
        let connections = Slots::new(MAX_CONNECTIONS);
        thread::scope(|scope| {
            while !self.is_stopped.load(SeqCst) {
                let slot = connections.take();
                let started = self.listener.accept().and_then(|(stream, _)| {
                    thread::Builder::new().spawn_scoped(scope, move || {
                        // A broken connection concerns its own client alone.
                        let _ = converse(&stream, endpoints);
                        drop(slot);
                    })
                });
                if started.is_err() {
                    thread::sleep(PAUSE_AFTER_FAILURE);
                }
            }
        });
    }

    /// Makes [`serve`](Self::serve) accept no more connections.
    pub fn stop(&self) {
        self.is_stopped.store(true, SeqCst);
        let mut own = self.address;
        if own.ip().is_unspecified() {
            own.set_ip(if own.is_ipv4() { Ipv4Addr::LOCALHOST.into() } else { Ipv6Addr::LOCALHOST.into() });
        }
        // Only a connection wakes `accept`.
        let _ = TcpStream::connect(own);
    }
}

fn converse(stream: &TcpStream, endpoints: &Endpoints<'_>) -> io::Result<()> {
    let mut connection = http::Connection::new(stream, endpoints.request_limit())?;
    loop {
        match connection.receive() {
            Ok(request) => {
                connection.send(&request, &endpoints.answer(&request))?;
                if request.is_last {
                    return Ok(());
                }
            }
            Err(http::Broken::Refused(cause)) => return connection.refuse(&endpoints::invalid_input(cause)),
            Err(http::Broken::Closed) => return Ok(()),
        }
    }
}
