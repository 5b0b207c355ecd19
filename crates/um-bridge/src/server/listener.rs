//! Accepts connections, and answers each on a thread of its own.

use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, TcpListener, TcpStream, ToSocketAddrs};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;
use std::{io, thread};

use sampler::Model;

use super::endpoints::{self, Endpoints};
use super::http;
use super::offer::Offer;
use super::semaphore::Semaphore;

/// The most connections that are served at once. Further clients wait in the listener's queue.
const MAX_CONNECTIONS: usize = 512;
/// The pause after a failed `accept`, which spares the processor while the process is out of file descriptors.
const PAUSE_AFTER_FAILURE: Duration = Duration::from_millis(50);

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

    /// The address at which the server listens.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Answers requests until [`stop`](Self::stop) is called and the clients have left.
    ///
    /// The model's input is one vector `y`, with its constant term first if it has one; its output is one vector of
    /// quantities; and its config is `{"level": k}`.
    pub fn serve(&self, model: &dyn Model, offer: &Offer) {
        let endpoints = &Endpoints::new(model, offer);
        let connections = Semaphore::new(MAX_CONNECTIONS);
        thread::scope(|scope| {
            while !self.is_stopped.load(SeqCst) {
                let permit = connections.acquire();
                let started = self.listener.accept().and_then(|(stream, _)| {
                    thread::Builder::new().spawn_scoped(scope, move || {
                        // A broken connection concerns its own client alone.
                        let _ = serve_connection(&stream, endpoints);
                        drop(permit);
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

fn serve_connection(stream: &TcpStream, endpoints: &Endpoints<'_>) -> io::Result<()> {
    let mut connection = http::Connection::new(stream, endpoints.request_limit())?;
    loop {
        match connection.receive() {
            Ok(request) => {
                connection.send(&request, &endpoints.answer(&request))?;
                if request.is_last {
                    return Ok(());
                }
            }
            Err(http::ReceiveError::Refused(cause)) => return connection.refuse(&endpoints::invalid_input(cause)),
            Err(http::ReceiveError::Closed) => return Ok(()),
        }
    }
}
