//! What the server answers, byte for byte as clients ask.

use std::io::{Read, Write};
use std::net::{Shutdown, SocketAddr, TcpStream};

use sampler::ConstantTerm;
use serde_json::{Value, json};

use crate::with_server;

fn exchange(address: SocketAddr, request: &[u8]) -> String {
    let mut stream = TcpStream::connect(address).unwrap();
    stream.write_all(request).unwrap();
    stream.shutdown(Shutdown::Write).unwrap();
    let mut response = String::new();
    stream.read_to_string(&mut response).unwrap();
    response
}

/// The status and the body, which must be valid JSON.
fn ask(address: SocketAddr, request: &str) -> (u16, Value) {
    let response = exchange(address, request.as_bytes());
    let (head, body) = response.split_once("\r\n\r\n").unwrap();
    assert!(head.contains(&format!("Content-Length: {}", body.len())), "{response}");
    (head[9..12].parse().unwrap(), serde_json::from_str(body).unwrap())
}

/// A POST without a content type.
fn post(endpoint: &str, body: &str) -> String {
    format!("POST /{endpoint} HTTP/1.1\r\nHost: test\r\nContent-Length: {}\r\n\r\n{body}", body.len())
}

fn evaluation(input: &str, config: &str) -> String {
    post("Evaluate", &format!(r#"{{"name": "forward", "input": {input}, "config": {config}}}"#))
}

#[test]
fn the_model_is_described_as_the_protocol_says() {
    with_server(None, |address| {
        assert!(
            exchange(address, b"GET /Info HTTP/1.0\r\n\r\n")
                .ends_with(r#"{"protocolVersion":1.0,"models":["forward"]}"#)
        );
        assert!(exchange(address, b"HEAD //Info?x HTTP/1.1\r\n\r\n").ends_with("Content-Length: 44\r\n\r\n"));
        let support = json!({"Evaluate": true, "Gradient": false, "ApplyJacobian": false, "ApplyHessian": false});
        for (endpoint, answer) in [
            ("ModelInfo", json!({"support": support})),
            ("InputSizes", json!({"inputSizes": [2]})),
            ("OutputSizes", json!({"outputSizes": [2]})),
        ] {
            assert_eq!(ask(address, &post(endpoint, r#"{"name": "forward"}"#)), (200, answer));
        }
    });
}

#[test]
fn the_config_chooses_the_level() {
    with_server(None, |address| {
        for (config, output) in [
            (r#"{"level": 0}"#, [9.0, 0.0]),
            (r#"{"level": 3.0}"#, [2.0, 3.0]),
            ("{}", [5.0, 1.0]),
            ("[]", [5.0, 1.0]),
            ("null", [5.0, 1.0]),
        ] {
            assert_eq!(ask(address, &evaluation("[[0, 8]]", config)), (200, json!({"output": [output]})), "{config}");
        }
    });
}

#[test]
fn a_constant_term_is_the_first_input() {
    with_server(Some(ConstantTerm::new(vec![-1.0, 2.0])), |address| {
        assert_eq!(ask(address, &post("InputSizes", r#"{"name": "forward"}"#)).1, json!({"inputSizes": [3]}));
        let output = [5.0 * (-0.5f64).exp(), 1f64.exp()];
        assert_eq!(ask(address, &evaluation("[[0.5, 0, 8]]", "{}")).1, json!({"output": [output]}));
    });
}

#[test]
fn every_failure_is_one_of_the_protocols_errors_and_the_server_goes_on() {
    let chunked = "POST /Evaluate HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n";
    let invalid = [
        (evaluation("[[0, 0, 0]]", "{}"), "sizes [2], not [3]"),
        (evaluation("[[0], [0]]", "{}"), "not [1, 1]"),
        (evaluation("[0, 0]", "{}"), "expected a sequence"),
        (evaluation("[[NaN, 0]]", "{}"), "finite numbers"),
        (evaluation("[[1e999, 0]]", "{}"), "out of range"),
        (evaluation("[[0, 0]]", r#"{"level": 6}"#), "from 0 to 5, not 6"),
        (evaluation("[[0, 0]]", r#"{"level": -1}"#), "not -1"),
        (evaluation("[[0, 0]]", r#"{"level": 0.5}"#), "not 0.5"),
        (evaluation("[[0, 0]]", r#"{"level": 4}"#), "past the model's finest"),
        (evaluation("[[0, 0]]", r#"{"levle": 0}"#), "levle"),
        (evaluation("[[0, 0]]", &"[".repeat(100_000)), "recursion limit"),
        (post("InputSizes", r#"{"name": "forward", "config": {"level": 99}}"#), "not 99"),
        (post("Evaluate", r#"{"name": "forward"}"#), "not []"),
        (post("Evaluate", ""), "must be JSON"),
        (post("Evaluate", &" ".repeat(20 << 20)), "over the limit"),
        ("POST /Evaluate HTTP/1.1\r\nContent-Length: 18446744073709551615\r\n\r\n".into(), "over the limit"),
        ("POST /Evaluate HTTP/1.1\r\nContent-Length: -1\r\n\r\n".into(), "Content-Length"),
        (format!("{chunked}ffffffffffffffff\r\n"), "over the limit"),
        (format!("{chunked}{}", format!("1000\r\n{}\r\n", " ".repeat(0x1000)).repeat(300)), "over the limit"),
        (format!("{chunked}2\r\nabc\r\n"), "size that it states"),
        (format!("GET /Info HTTP/1.1\r\nCookie: {}\r\n\r\n", "a".repeat(1 << 20)), "header is over the limit"),
        ("good morning\r\n\r\n".into(), "not an HTTP request"),
    ];
    let others = [
        (post("Evaluate", r#"{"name": "<b>\"\n"}"#), 400, "ModelNotFound", "offers `forward`"),
        (post("Gradient", r#"{"name": "forward"}"#), 400, "UnsupportedFeature", "Gradient"),
        ("GET / HTTP/1.1\r\n\r\n".into(), 404, "UnsupportedFeature", "/Info"),
        (evaluation("[[1000, 0]]", "{}"), 500, "InvalidOutput", "output 0 is inf"),
        (evaluation("[[0, 13]]", "{}"), 500, "InvalidOutput", "the solver broke down"),
        (evaluation("[[0, 666]]", "{}"), 500, "InvalidOutput", "panicked"),
    ];
    with_server(None, |address| {
        let invalid = invalid.into_iter().map(|(request, words)| (request, 400, "InvalidInput", words));
        for (request, status, kind, words) in invalid.chain(others) {
            let (found, answer) = ask(address, &request);
            assert_eq!((found, answer["error"]["type"].as_str()), (status, Some(kind)), "{answer}");
            assert!(answer["error"]["message"].as_str().unwrap().contains(words), "{answer} lacks {words}");
        }
        assert_eq!(ask(address, &evaluation("[[0, 0]]", "{}")).0, 200);
    });
}

#[test]
fn one_connection_carries_chunked_announced_and_plain_requests() {
    let body = r#"{"name": "forward", "input": [[0, 8]]}"#;
    let (first, second) = body.split_at(16);
    let chunks = format!("10\r\n{first}\r\n{:x};note\r\n{second}\r\n0\r\nTrailer: x\r\n\r\n", second.len());
    let requests = [
        format!("POST /Evaluate HTTP/1.1\r\ntransfer-encoding: Chunked\r\n\r\n{chunks}"),
        post("Evaluate", body).replace("Host: test", "Expect: 100-continue"),
        post("Evaluate", body).replace("Host: test", "Connection: close"),
        post("Evaluate", body),
    ];
    with_server(None, |address| {
        let responses = exchange(address, requests.concat().as_bytes());
        assert_eq!(responses.matches(r#"{"output":[[5.0,1.0]]}"#).count(), 3, "{responses}");
        assert_eq!(responses.matches("HTTP/1.1 100 Continue\r\n\r\n").count(), 1);
    });
}

#[test]
fn stalled_clients_hold_up_no_other() {
    with_server(None, |address| {
        let mut stalled: Vec<_> = (0..20).map(|_| TcpStream::connect(address).unwrap()).collect();
        for stream in &mut stalled {
            stream.write_all(b"POST /Evaluate HTTP/1.1\r\nContent-Length: 10\r\n\r\n{").unwrap();
        }
        assert_eq!(ask(address, &evaluation("[[0, 0]]", "{}")).0, 200);
    });
}
