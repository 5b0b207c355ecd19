//! Requests to a server, and what can go wrong with them in plain words.

use std::net::IpAddr;
use std::time::Duration;

use serde::de::DeserializeOwned;
use serde_json::Value;
use ureq::http::{StatusCode, Uri};
use ureq::{Agent, Proxy};

#[cfg(target_os = "linux")]
use super::socket::agent;
use crate::protocol::{Failure, excerpt};

/// The limit on the body of an answer.
const MAX_ANSWER_BYTES: u64 = 16 << 20;
/// The longest wait for a connection, however long the model's own timeout is.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(30);
/// Connections that are kept open: enough for every thread to keep its own. Where they cannot be made to acknowledge at
/// once, a new one for each request is far faster against a server that writes head and body apart.
const IDLE_CONNECTIONS: usize = if cfg!(target_os = "linux") { 1_024 } else { 0 };
/// The header in which the reference C++ server puts the text of an exception.
const EXCEPTION_HEADER: &str = "EXCEPTION_WHAT";

pub(super) const NOT_FINITE: &str = "the output is not finite; the model must have a value at every Gaussian input";

pub(super) struct Remote {
    agent: Agent,
    url: String,
    timeout: Duration,
}

/// Why a request failed.
pub(super) struct RequestError {
    pub(super) message: String,
    /// Whether the server blames the request.
    pub(super) is_refusal: bool,
}

/// What a server has answered.
struct Answer {
    status: u16,
    body: Vec<u8>,
    /// The text of an exception in the model.
    exception: Option<String>,
}

#[cfg(not(target_os = "linux"))]
fn agent(config: ureq::config::Config) -> Agent {
    config.new_agent()
}

impl Remote {
    pub(super) fn new(url: &str, seconds: f64) -> Self {
        let timeout = Duration::try_from_secs_f64(seconds).unwrap_or_default();
        let config = Agent::config_builder()
            .proxy(if is_this_machine(url) { None } else { Proxy::try_from_env() })
            .http_status_as_error(false)
            .max_redirects(0)
            .max_idle_connections(IDLE_CONNECTIONS)
            .max_idle_connections_per_host(IDLE_CONNECTIONS)
            .timeout_connect(Some(timeout.min(CONNECT_TIMEOUT)))
            .timeout_send_request(Some(timeout))
            .timeout_send_body(Some(timeout))
            .timeout_recv_response(Some(timeout))
            .timeout_recv_body(Some(timeout));
        Self { agent: agent(config.build()), url: url.into(), timeout }
    }

    pub(super) fn get<T: DeserializeOwned>(&self, endpoint: &str) -> Result<T, RequestError> {
        self.call(endpoint, None)
    }

    pub(super) fn post<T: DeserializeOwned>(&self, endpoint: &str, query: &Value) -> Result<T, RequestError> {
        self.call(endpoint, Some(&query.to_string()))
    }

    fn call<T: DeserializeOwned>(&self, endpoint: &str, body: Option<&str>) -> Result<T, RequestError> {
        let url = format!("{}/{endpoint}", self.url);
        let outcome = match self.exchange(&self.agent, &url, body) {
            // The server may just have closed an idle connection, and a request changes nothing: try a new one.
            Err(cause @ ureq::Error::Io(_)) => {
                self.exchange(&agent(self.agent.config().clone()), &url, body).map_err(|_| cause)
            }
            outcome => outcome,
        };
        let answer = outcome.map_err(|cause| RequestError { message: self.explain(&cause), is_refusal: false })?;
        let status = answer.status;
        decode(&answer).map_err(|cause| RequestError {
            message: format!("{url} answered with status {status}: {cause}"),
            is_refusal: status == StatusCode::BAD_REQUEST,
        })
    }

    /// Sends a POST with `body`, or else a GET.
    fn exchange(&self, agent: &Agent, url: &str, body: Option<&str>) -> Result<Answer, ureq::Error> {
        let mut response = match body {
            Some(body) => agent.post(url).content_type("application/json").send(body)?,
            None => agent.get(url).call()?,
        };
        let body = response.body_mut().with_config().limit(MAX_ANSWER_BYTES).read_to_vec()?;
        let exception = response.headers().get(EXCEPTION_HEADER).map(|text| String::from_utf8_lossy(text.as_bytes()));
        Ok(Answer { status: response.status().as_u16(), body, exception: exception.map(|text| excerpt(&text)) })
    }

    fn explain(&self, cause: &ureq::Error) -> String {
        let url = &self.url;
        let route = match (self.agent.config().proxy(), url.parse()) {
            (Some(proxy), Ok(uri)) if !proxy.is_no_proxy(&uri) => {
                format!(" through the proxy {} (NO_PROXY lists the hosts that need none)", proxy.host())
            }
            _ => String::new(),
        };
        let help = "check that a UM-Bridge server runs there";
        match cause {
            ureq::Error::Timeout(ureq::Timeout::Connect) => format!("connecting to {url}{route} timed out; {help}"),
            ureq::Error::Timeout(_) => format!(
                "{url} timed out: it gave no answer within {} s; raise `model.timeout` if the model needs longer",
                self.timeout.as_secs_f64()
            ),
            ureq::Error::BodyExceedsLimit(_) => {
                format!("the answer of {url} is over the limit of {} MiB", MAX_ANSWER_BYTES >> 20)
            }
            ureq::Error::Io(cause) => format!("the connection to {url}{route} failed: {cause}; {help}"),
            _ => format!("the connection to {url}{route} failed: {cause}; {help}"),
        }
    }
}

fn decode<T: DeserializeOwned>(Answer { status, body: answer, exception }: &Answer) -> Result<T, String> {
    if let Ok(Failure { error }) = serde_json::from_slice(answer) {
        return Err(format!("{}: {}", excerpt(&error.kind), excerpt(&error.message)));
    }
    let text = || excerpt(&String::from_utf8_lossy(answer));
    if *status != StatusCode::OK {
        return Err(match exception {
            Some(exception) => format!("the model threw an exception: {exception}"),
            None => format!("\"{}\"; the server's own log may say more", text()),
        });
    }
    serde_json::from_slice(answer).map_err(|cause| {
        // Python servers write `nan`, `inf`, `NaN` or `Infinity`, although JSON has none of them.
        let holds = |word: &[u8]| answer.windows(word.len()).any(|window| window.eq_ignore_ascii_case(word));
        if holds(b"\"output\"") && (holds(b"nan") || holds(b"inf")) {
            NOT_FINITE.into()
        } else {
            format!("this is no UM-Bridge answer ({}): {}", excerpt(&cause.to_string()), text())
        }
    })
}

/// Whether a URL names the local host, which a proxy would look for on its own machine.
fn is_this_machine(url: &str) -> bool {
    let Some(host) = url.parse::<Uri>().ok().and_then(|uri| Some(uri.host()?.to_ascii_lowercase())) else {
        return false;
    };
    match host.trim_matches(['[', ']']).parse::<IpAddr>() {
        Ok(address) => address.to_canonical().is_loopback() || address.is_unspecified(),
        Err(_) => host.trim_end_matches('.').rsplit('.').next() == Some("localhost"),
    }
}

#[cfg(test)]
mod tests {
    use super::is_this_machine;

    #[test]
    fn only_addresses_of_this_machine_bypass_the_proxy() {
        for host in ["localhost", "LocalHost.", "a.localhost", "127.0.0.1", "127.1.2.3", "[::1]", "0.0.0.0", "u@[::]"] {
            assert!(is_this_machine(&format!("http://{host}:4242")), "{host}");
        }
        for host in ["node7", "localhost.example", "127.0.0.1.example", "192.0.2.1", "localhost@node7"] {
            assert!(!is_this_machine(&format!("http://{host}:4242")), "{host}");
        }
    }
}
