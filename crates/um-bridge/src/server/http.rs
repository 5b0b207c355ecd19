//! As much of HTTP/1.1 as UM-Bridge clients use, with a bound on all that a client can send.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::time::Duration;

/// The limit on the request line and the headers together.
const MAX_HEAD_BYTES: u64 = 16 << 10;
const MAX_HEADERS: usize = 100;
/// A connection that is silent for this long is closed.
const IDLE_TIMEOUT: Duration = Duration::from_secs(60);
/// The most bytes of a refused request that are read and dropped.
const DISCARDED_BYTES: u64 = 1 << 30;
/// The longest pause that is waited out while a refused request is dropped.
const DISCARD_TIMEOUT: Duration = Duration::from_secs(2);

pub(super) struct Request {
    pub(super) method: String,
    pub(super) path: String,
    pub(super) body: Vec<u8>,
    /// Whether the client wants the connection closed after the response.
    pub(super) is_last: bool,
}

#[derive(Clone, Copy)]
pub(super) enum Status {
    Ok,
    BadRequest,
    NotFound,
    ServerError,
}

pub(super) struct Response {
    pub(super) status: Status,
    pub(super) json: String,
}

/// Why a connection yields no further request.
pub(super) enum ReceiveError {
    Closed,
    Refused(String),
}

impl From<io::Error> for ReceiveError {
    fn from(_: io::Error) -> Self {
        Self::Closed
    }
}

pub(super) struct Connection<'a> {
    stream: &'a TcpStream,
    reader: BufReader<&'a TcpStream>,
    max_body_bytes: u64,
}

impl<'a> Connection<'a> {
    pub(super) fn new(stream: &'a TcpStream, max_body_bytes: u64) -> io::Result<Self> {
        stream.set_nodelay(true)?;
        stream.set_read_timeout(Some(IDLE_TIMEOUT))?;
        stream.set_write_timeout(Some(IDLE_TIMEOUT))?;
        Ok(Self { stream, reader: BufReader::new(stream), max_body_bytes })
    }

    pub(super) fn receive(&mut self) -> Result<Request, ReceiveError> {
        let mut head = Vec::new();
        while head.trim_ascii().is_empty() {
            self.read_line(&mut head)?;
        }
        self.read_fields(&mut head)?;
        let mut headers = [httparse::EMPTY_HEADER; MAX_HEADERS];
        let mut parsed = httparse::Request::new(&mut headers);
        parsed.parse(&head).map_err(|cause| ReceiveError::Refused(format!("this is not an HTTP request: {cause}")))?;
        let header = |name: &str| {
            let found = parsed.headers.iter().find(|header| header.name.eq_ignore_ascii_case(name));
            found.map(|header| String::from_utf8_lossy(header.value).trim().to_ascii_lowercase())
        };

        let length = header("content-length").map_or(Ok(0), |length| length.parse());
        let length = length.map_err(|_| ReceiveError::Refused("the Content-Length is not a number of bytes".into()))?;
        self.check_size(length)?;
        if header("expect").is_some_and(|expectation| expectation == "100-continue") {
            self.stream.write_all(b"HTTP/1.1 100 Continue\r\n\r\n")?;
        }
        let mut body = Vec::new();
        match header("transfer-encoding").as_deref() {
            None => self.read_exactly(length, &mut body)?,
            Some("chunked") => self.read_chunks(&mut body)?,
            Some(_) => return Err(ReceiveError::Refused("the only Transfer-Encoding supported is `chunked`".into())),
        }
        let is_last = parsed.version != Some(1) || header("connection").is_some_and(|wish| wish.contains("close"));
        Ok(Request {
            method: parsed.method.unwrap_or("").into(),
            path: parsed.path.unwrap_or("").into(),
            body,
            is_last,
        })
    }

    /// Appends a line to `head`, and says whether it holds anything.
    fn read_line(&mut self, head: &mut Vec<u8>) -> Result<bool, ReceiveError> {
        let start = head.len();
        (&mut self.reader).take(MAX_HEAD_BYTES - start as u64).read_until(b'\n', head)?;
        match &head[start..] {
            line @ [.., b'\n'] => Ok(!line.trim_ascii().is_empty()),
            _ if head.len() as u64 == MAX_HEAD_BYTES => {
                Err(ReceiveError::Refused(format!("the request's header is over the limit of {MAX_HEAD_BYTES} bytes")))
            }
            _ => Err(ReceiveError::Closed),
        }
    }

    /// Appends the lines up to the next blank one.
    fn read_fields(&mut self, head: &mut Vec<u8>) -> Result<(), ReceiveError> {
        while self.read_line(head)? {}
        Ok(())
    }

    fn read_exactly(&mut self, length: u64, body: &mut Vec<u8>) -> Result<(), ReceiveError> {
        self.check_size(length.saturating_add(body.len() as u64))?;
        let read = (&mut self.reader).take(length).read_to_end(body)?;
        if read as u64 == length { Ok(()) } else { Err(ReceiveError::Closed) }
    }

    fn read_chunks(&mut self, body: &mut Vec<u8>) -> Result<(), ReceiveError> {
        let malformed = || ReceiveError::Refused("a chunk of the request does not have the size that it states".into());
        loop {
            let mut line = Vec::new();
            self.read_line(&mut line)?;
            match httparse::parse_chunk_size(&line) {
                Ok(httparse::Status::Complete((_, 0))) => return self.read_fields(&mut line),
                Ok(httparse::Status::Complete((_, size))) => self.read_exactly(size, body)?,
                _ => return Err(malformed()),
            }
            if self.read_line(&mut line)? {
                return Err(malformed());
            }
        }
    }

    fn check_size(&self, bytes: u64) -> Result<(), ReceiveError> {
        let limit = self.max_body_bytes;
        if bytes <= limit {
            Ok(())
        } else {
            Err(ReceiveError::Refused(format!("the request is over the limit of {limit} bytes")))
        }
    }

    pub(super) fn send(&mut self, request: &Request, response: &Response) -> io::Result<()> {
        let body = if request.method == "HEAD" { "" } else { &response.json };
        self.stream.write_all((response.head(request.is_last) + body).as_bytes())
    }

    /// Answers a request that was not read to its end, and closes.
    pub(super) fn refuse(mut self, response: &Response) -> io::Result<()> {
        self.stream.write_all((response.head(true) + &response.json).as_bytes())?;
        // Closing with unread data resets the connection, and a client that is still sending would lose the answer.
        self.stream.shutdown(Shutdown::Write)?;
        self.stream.set_read_timeout(Some(DISCARD_TIMEOUT))?;
        io::copy(&mut self.reader.take(DISCARDED_BYTES), &mut io::sink()).map(drop)
    }
}

impl Response {
    fn head(&self, is_last: bool) -> String {
        let status = match self.status {
            Status::Ok => "200 OK",
            Status::BadRequest => "400 Bad Request",
            Status::NotFound => "404 Not Found",
            Status::ServerError => "500 Internal Server Error",
        };
        let length = self.json.len();
        let closing = if is_last { "Connection: close\r\n" } else { "" };
        format!("HTTP/1.1 {status}\r\nContent-Type: application/json\r\nContent-Length: {length}\r\n{closing}\r\n")
    }
}
