//! Connections that acknowledge at once, which only Linux offers.
//!
//! The reference C++ server writes an answer's head and body apart, and Nagle's algorithm holds the body back until the
//! head is acknowledged. On a connection that is kept, the system would delay that by 40 ms.

use std::io::{self, ErrorKind, Read, Write};
use std::net::TcpStream;
use std::os::linux::net::TcpStreamExt;
use std::time::Duration;

use ureq::config::Config;
use ureq::unversioned::resolver::DefaultResolver;
use ureq::unversioned::transport::{
    Buffers, ConnectProxyConnector, ConnectionDetails, Connector, Either, LazyBuffers, NextTimeout, Transport,
};
use ureq::{Agent, Error};

/// An agent whose connections are [`Socket`]s, also those to a proxy.
pub(super) fn agent(config: Config) -> Agent {
    let connector = ().chain(ConnectProxyConnector::default()).chain(Dialler);
    Agent::with_parts(config, connector, DefaultResolver::default())
}

#[derive(Debug)]
struct Dialler;

impl<Tunnel: Transport> Connector<Tunnel> for Dialler {
    type Out = Either<Tunnel, Socket>;

    fn connect(&self, details: &ConnectionDetails, tunnel: Option<Tunnel>) -> Result<Option<Self::Out>, Error> {
        if let Some(tunnel) = tunnel {
            return Ok(Some(Either::A(tunnel)));
        }
        let mut failure = Error::HostNotFound;
        for address in details.addrs.iter() {
            let stream = match limit(details.timeout) {
                Some(limit) => TcpStream::connect_timeout(address, limit / details.addrs.len() as u32),
                None => TcpStream::connect(address),
            };
            match stream {
                Ok(stream) => return Ok(Some(Either::B(Socket::new(stream, details.config)?))),
                Err(cause) => failure = explain(cause, details.timeout),
            }
        }
        Err(failure)
    }
}

#[derive(Debug)]
struct Socket {
    stream: TcpStream,
    buffers: LazyBuffers,
}

impl Socket {
    fn new(stream: TcpStream, config: &Config) -> io::Result<Self> {
        stream.set_nodelay(true)?;
        Ok(Self { stream, buffers: LazyBuffers::new(config.input_buffer_size(), config.output_buffer_size()) })
    }

    /// Reads what has arrived into the input buffer, and returns its length.
    fn receive(&mut self) -> io::Result<usize> {
        // The system forgets this whenever a request follows an answer. Where it is refused, only time is lost.
        self.stream.set_quickack(true).ok();
        loop {
            match self.stream.read(self.buffers.input_append_buf()) {
                Err(cause) if cause.kind() == ErrorKind::Interrupted => {}
                outcome => return outcome.inspect(|&length| self.buffers.input_appended(length)),
            }
        }
    }
}

impl Transport for Socket {
    fn buffers(&mut self) -> &mut dyn Buffers {
        &mut self.buffers
    }

    fn transmit_output(&mut self, amount: usize, timeout: NextTimeout) -> Result<(), Error> {
        self.stream.set_write_timeout(limit(timeout))?;
        self.stream.write_all(&self.buffers.output()[..amount]).map_err(|cause| explain(cause, timeout))
    }

    fn await_input(&mut self, timeout: NextTimeout) -> Result<bool, Error> {
        self.stream.set_read_timeout(limit(timeout))?;
        Ok(self.receive().map_err(|cause| explain(cause, timeout))? > 0)
    }

    /// An idle connection has nothing to read, not even its end.
    fn is_open(&mut self) -> bool {
        let is_silent = self.stream.set_nonblocking(true).and_then(|()| self.stream.peek(&mut [0]));
        is_silent.is_err_and(|cause| cause.kind() == ErrorKind::WouldBlock)
            && self.stream.set_nonblocking(false).is_ok()
    }
}

fn limit(timeout: NextTimeout) -> Option<Duration> {
    timeout.not_zero().map(|limit| *limit)
}

fn explain(cause: io::Error, timeout: NextTimeout) -> Error {
    match cause.kind() {
        ErrorKind::TimedOut | ErrorKind::WouldBlock => Error::Timeout(timeout.reason),
        _ => cause.into(),
    }
}

#[cfg(test)]
mod tests {
    use std::net::TcpListener;

    use super::*;

    #[test]
    fn an_answer_is_acknowledged_at_once_however_many_went_before() {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let stream = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
        let mut socket = Socket::new(stream, &Config::default()).unwrap();
        let (mut server, _) = listener.accept().unwrap();
        for _ in 0..32 {
            socket.stream.write_all(b"?").unwrap();
            server.read_exact(&mut [0]).unwrap();
            server.write_all(b"!").unwrap();
            assert_eq!(socket.receive().unwrap(), 1);
            assert!(socket.stream.quickack().unwrap() && socket.is_open());
        }
    }
}
