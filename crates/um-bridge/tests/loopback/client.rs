//! The client against our own server, and against scripted ones that misbehave.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use artifact::Store;
use problem::{Fault, ModelKind, Problem, ProblemFile};
use sampler::{Level, Model, ModelError};
use serde_json::{Value, json};
use um_bridge::Client;

use crate::{ToyLevel, with_server};

const LEVELS: &str = "levels = [{ config = { level = 0 }, cost = 0.5 }, { config = { level = 2 }, cost = 2 }]";

fn problem(address: SocketAddr, rest: &str) -> Problem {
    ProblemFile::parse("model.toml", &format!("[model]\nurl = 'http://{address}/'\n{rest}"), &[]).unwrap().problem
}

fn connect(address: SocketAddr, rest: &str, store: &Store) -> Result<Client, ModelError> {
    let ModelKind::External(external) = problem(address, rest).model else { unreachable!() };
    Client::connect(&external, store)
}

fn evaluate(client: &Client, level: usize, inputs: &[f64]) -> Result<Vec<f64>, ModelError> {
    let mut outputs = vec![0.0; inputs.len() / client.dimension() * client.quantities()];
    client.level(level)?.unwrap().evaluate(inputs, &mut outputs).map(|()| outputs)
}

/// The message, after the key at fault if there is one.
fn complaint<T>(outcome: Result<T, ModelError>) -> String {
    match outcome.err().expect("this should fail") {
        ModelError::Input(cause) => format!("{}: {cause}", cause.downcast_ref::<Fault>().unwrap().key),
        other => format!("failed: {other}"),
    }
}

enum Reply {
    Usual,
    With(u16, String),
    /// An exception, as the reference C++ server tells it.
    Exception(&'static str),
    Silence,
    HangUp,
}

/// A server whose model returns its one input, except where `script` says otherwise.
fn scripted(script: impl Fn(&str, &Value) -> Reply + Send + Sync + 'static) -> SocketAddr {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    let script = Arc::new(script);
    std::thread::spawn(move || {
        for stream in listener.incoming().flatten() {
            let script = Arc::clone(&script);
            std::thread::spawn(move || reply(&stream, &*script));
        }
    });
    address
}

fn reply(mut stream: &TcpStream, script: &dyn Fn(&str, &Value) -> Reply) {
    let mut reader = BufReader::new(stream);
    let head: Vec<String> = (&mut reader).lines().map(Result::unwrap).take_while(|line| !line.is_empty()).collect();
    let length = head.iter().find_map(|line| line.to_lowercase().strip_prefix("content-length: ")?.parse().ok());
    let query = serde_json::from_reader((&mut reader).take(length.unwrap_or(0))).unwrap_or(Value::Null);
    let endpoint = &head[0].split(' ').nth(1).unwrap()[1..];
    let usual = json!({
        "protocolVersion": 1.0, "models": ["echo"], "support": {"Evaluate": true},
        "inputSizes": [1], "outputSizes": [1], "output": query["input"],
    });
    let (status, body) = match script(endpoint, &query) {
        Reply::Usual => (200, usual.to_string()),
        Reply::With(status, body) => (status, body),
        Reply::Exception(text) => {
            let head = format!("HTTP/1.1 500 Error\r\nEXCEPTION_WHAT: {text}\r\nContent-Length: 0\r\n\r\n");
            return stream.write_all(head.as_bytes()).unwrap();
        }
        Reply::Silence => return drop(reader.read(&mut [0])),
        Reply::HangUp => return,
    };
    let head = format!("HTTP/1.1 {status} Reply\r\nConnection: close\r\nContent-Length: {}\r\n\r\n", body.len());
    stream.write_all((head + &body).as_bytes()).unwrap();
}

#[test]
fn a_served_model_comes_back_bit_for_bit() {
    with_server(None, |address| {
        let client = connect(address, LEVELS, &Store::disabled()).unwrap();
        let inputs: Vec<f64> = (1..=400).map(|i| f64::from(i).sin() * 10f64.powi(-i % 30)).collect();
        let mut expected = vec![0.0; inputs.len()];
        ToyLevel(2).evaluate(&inputs, &mut expected).unwrap();
        assert_eq!(evaluate(&client, 1, &inputs).unwrap(), expected);

        let cost = |index| client.level(index).unwrap().unwrap().cost();
        assert_eq!(cost(1) / cost(0), 4.0);
        assert!(client.level(2).unwrap().is_none() && !client.last_level_is_exact());
        assert!(complaint(evaluate(&client, 0, &[0.0, 13.0])).contains("500: InvalidOutput: the solver broke down"));
    });
}

#[test]
fn outputs_take_the_files_names_in_order() {
    with_server(None, |address| {
        let client = connect(address, "", &Store::disabled()).unwrap();
        let named = |names: &[&str]| {
            let entries: Vec<_> = names.iter().map(|name| format!("[[quantity]]\nname = '{name}'\n")).collect();
            let outputs = client.named_outputs(&problem(address, &entries.concat()));
            outputs.map(|outputs| outputs.into_iter().map(|output| output.name).collect::<Vec<_>>())
        };
        assert_eq!(named(&[]).unwrap(), ["output 1", "output 2"]);
        assert_eq!(named(&["drag"]).unwrap(), ["drag", "output 2"]);
        assert_eq!(named(&["output 2"]).unwrap(), ["output 2", "output 2′"]);
        assert!(complaint(named(&["a", "b", "c"])).starts_with("quantity[2]: the file names 3"));
    });
}

#[test]
fn identities_follow_the_version_and_the_config_but_not_cost_or_timeout() {
    with_server(None, |address| {
        let identity =
            |rest: &str| connect(address, rest, &Store::disabled()).unwrap().level(0).unwrap().unwrap().identity();
        let first = identity(LEVELS);
        assert_eq!(first, identity("name = 'forward'\ntimeout = 9\nlevels = [{ config = { level = 0 } }]"));
        assert_ne!(first, identity("levels = [{ config = { level = 1 } }]"));
        assert_ne!(first, identity(&format!("version = 2\n{LEVELS}")));
    });
}

#[test]
fn a_level_with_shorter_inputs_gets_the_first_entries_of_each() {
    let address = scripted(|endpoint, query| {
        let is_fine = query["config"]["level"] == 2;
        let answer = match endpoint {
            "InputSizes" => json!({"inputSizes": if is_fine { [3, 2] } else { [1, 1] }}),
            "OutputSizes" => json!({"outputSizes": [1, 1]}),
            "Evaluate" => {
                let last = |vector: usize| query["input"][vector].as_array().unwrap().last();
                json!({"output": [[last(0)], [last(1)]]})
            }
            _ => return Reply::Usual,
        };
        Reply::With(200, answer.to_string())
    });
    let client = connect(address, LEVELS, &Store::disabled()).unwrap();
    assert_eq!(evaluate(&client, 0, &[1.0, 2.0, 3.0, 4.0, 5.0]).unwrap(), [1.0, 4.0]);
    assert_eq!(evaluate(&client, 1, &[1.0, 2.0, 3.0, 4.0, 5.0]).unwrap(), [3.0, 5.0]);
}

#[test]
fn each_misbehaviour_of_a_server_is_named() {
    let refusal = r#"{"error": {"type": "InvalidInput", "message": "no\u001b such\nlevel"}}"#;
    for (endpoint, status, body, start, words) in [
        ("Info", 200, r#"{"protocolVersion": 0.9, "models": []}"#, "model.url", "speaks UM-Bridge 0.9"),
        ("Info", 200, r#"{"protocolVersion": "1.0", "models": ["a", "b"]}"#, "model:", "has 2 models"),
        ("Info", 200, "<html>Welcome</html>", "failed", "no UM-Bridge answer"),
        ("Info", 404, "Not Found", "failed", "status 404"),
        ("ModelInfo", 200, r#"{"support": {}}"#, "model.name", "does not support Evaluate"),
        ("InputSizes", 400, refusal, "model.levels[0].config", "InvalidInput: no such level"),
        ("InputSizes", 200, r#"{"inputSizes": [18446744073709551615, 2]}"#, "model:", "the limit is 100000"),
        ("OutputSizes", 200, r#"{"outputSizes": []}"#, "model:", "has 0 outputs"),
        ("OutputSizes", 200, r#"{"outputSizes": [200, 57]}"#, "model:", "has 257 outputs"),
        ("Evaluate", 200, r#"{"output": [[nan]]}"#, "failed", "not finite"),
        ("Evaluate", 200, r#"{"output": [[-Infinity]]}"#, "failed", "not finite"),
        ("Evaluate", 200, r#"{"output": [[null]]}"#, "failed", "not finite"),
        ("Evaluate", 200, r#"{"output": [[1, 2]]}"#, "failed", "sizes [2], but the model declares [1]"),
        ("Evaluate", 200, refusal, "failed", "no such level"),
        ("Evaluate", 500, "Server got itself in trouble", "failed", "500: \"Server got itself in trouble\""),
    ] {
        let address =
            scripted(move |asked, _| if asked == endpoint { Reply::With(status, body.into()) } else { Reply::Usual });
        let found = complaint(connect(address, "", &Store::disabled()).and_then(|client| evaluate(&client, 0, &[1.0])));
        assert!(found.starts_with(start) && found.contains(words), "{found}");
    }
    let honest = scripted(|_, _| Reply::Usual);
    assert!(complaint(connect(honest, "name = 'forward'", &Store::disabled())).starts_with("model.name"));
}

#[test]
fn an_exception_in_the_header_is_quoted() {
    let script = |asked: &str, _: &Value| match asked {
        "Evaluate" => Reply::Exception("the mesh is inverted at 30 °C"),
        _ => Reply::Usual,
    };
    let found = complaint(evaluate(&connect(scripted(script), "", &Store::disabled()).unwrap(), 0, &[1.0]));
    assert!(found.ends_with("500: the model threw an exception: the mesh is inverted at 30 °C"), "{found}");
}

#[test]
fn a_silent_server_times_out() {
    let found = complaint(connect(scripted(|_, _| Reply::Silence), "timeout = 0.5", &Store::disabled()));
    assert!(found.starts_with("failed") && found.contains("timed out"), "{found}");
}

#[test]
fn a_dropped_connection_is_tried_once_more() {
    let calls = AtomicUsize::new(0);
    let flaky =
        scripted(move |_, _| if calls.fetch_add(1, SeqCst).is_multiple_of(2) { Reply::HangUp } else { Reply::Usual });
    assert_eq!(evaluate(&connect(flaky, "", &Store::disabled()).unwrap(), 0, &[7.0]).unwrap(), [7.0]);
    let found = complaint(connect(scripted(|_, _| Reply::HangUp), "", &Store::disabled()));
    assert!(found.starts_with("failed: the connection to http://127.0.0.1"), "{found}");
}

#[test]
fn a_failure_loses_no_finished_evaluation() {
    let folder = tempfile::tempdir().unwrap();
    let calls = Arc::new(AtomicUsize::new(0));
    let counter = Arc::clone(&calls);
    let address = scripted(move |endpoint, _| match (endpoint == "Evaluate").then(|| counter.fetch_add(1, SeqCst)) {
        Some(3 | 6) => Reply::With(500, "out of memory".into()),
        _ => Reply::Usual,
    });
    let inputs = [1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0];
    let run = || {
        let store = Store::open(folder.path()).unwrap();
        // A failed run may exit without dropping anything.
        let client = std::mem::ManuallyDrop::new(connect(address, "", &store).unwrap());
        let outcome = evaluate(&client, 0, &inputs);
        assert_eq!(store.uses().len(), 1, "only the description belongs in an archive");
        outcome
    };
    assert!(run().is_err() && run().is_err());
    assert_eq!(run().unwrap(), inputs);
    assert_eq!(calls.load(SeqCst), inputs.len() + 2);
}

#[test]
fn the_store_stands_in_for_the_server_until_a_sample_is_needed() {
    let folder = tempfile::tempdir().unwrap();
    let calls = Arc::new(AtomicUsize::new(0));
    let counter = Arc::clone(&calls);
    let address = scripted(move |endpoint, _| match (endpoint, counter.fetch_add(1, SeqCst)) {
        ("InputSizes", 4..) => Reply::With(200, r#"{"inputSizes": [2]}"#.into()),
        _ => Reply::Usual,
    });
    let store = Store::open(folder.path()).unwrap();
    let Err(ModelError::Failed(cause)) = connect(address, "", &store.to_read_only()) else {
        panic!("it is not cached")
    };
    assert!(cause.is::<artifact::Error>());
    connect(address, "", &store).unwrap();
    let cached = connect(address, "", &store).unwrap();
    assert_eq!((cached.dimension(), calls.load(SeqCst)), (1, 4));

    assert!(complaint(evaluate(&cached, 0, &[1.0])).starts_with("model.version"));
    assert_eq!(connect(address, "version = 2", &store).unwrap().dimension(), 2);
}
