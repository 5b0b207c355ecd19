//! What `report.html` says. `tests/outside/test_report.py` checks how a browser shows it.

use std::io::{BufRead, BufReader};
use std::process::Child;

use crate::support::{LOOSE, Sandbox, arguments, case};

fn report(sandbox: &Sandbox, stem: &str) -> String {
    sandbox.read(&format!("results/{stem}/report.html"))
}

fn headings(html: &str) -> String {
    let headings = html.split("<h2 ").skip(1).filter_map(|rest| rest.split(['>', '<']).nth(1));
    headings.collect::<Vec<_>>().join(", ")
}

#[track_caller]
fn assert_says(html: &str, texts: &[&str]) {
    for text in texts {
        assert!(html.contains(text), "{text:?} is not in the report");
    }
}

#[test]
fn a_report_has_the_same_bytes_from_any_folder_store_and_threads() {
    let [first, second] = [(); 2].map(|()| Sandbox::with_cases(&["wells.toml", "wells.csv"]));
    first.mlqmc(&["run", "wells.toml", "--set", LOOSE, "--threads", "1"]).exits(0);
    second.run("wells.toml", &["estimator.relative_tolerance=3e-3"]);
    for _ in 0..2 {
        second.mlqmc(&["run", second.path("wells.toml").to_str().unwrap(), "--set", LOOSE, "--threads", "3"]).exits(0);
        assert!(report(&first, "wells") == report(&second, "wells"));
    }
    let command = format!("mlqmc run wells.toml --set {LOOSE}");
    assert_says(&report(&first, "wells"), &[&command, "wells.csv", "5 measurements", "standard deviation of log a"]);
}

#[test]
fn a_new_comment_or_name_shows_though_nothing_is_solved() {
    let sandbox = Sandbox::with_cases(&["zones.toml"]);
    sandbox.run("zones.toml", &[]);
    sandbox.write("zones.toml", format!("# <second> thoughts\n{}", case("zones.toml").replace("river", "<brook>")));
    assert_eq!(sandbox.run("zones.toml", &[])["solves"], 0);
    let html = report(&sandbox, "zones");
    assert_says(
        &html,
        &["# &lt;second&gt; thoughts", "the outflow through “&lt;brook&gt;”", "Nothing in this problem is random"],
    );
    assert!(!html.contains("river") && !html.contains("<brook>"));
    assert_eq!(headings(&html), "Answer, Problem, Meshes, Solution, Error budget, Convergence, Provenance");
}

#[test]
fn a_report_stays_small_at_a_tight_tolerance() {
    let sandbox = Sandbox::with_cases(&["slit.toml"]);
    let result = sandbox.run("slit.toml", &["mesh.degree=1"]);
    assert!(result["levels"].as_array().unwrap().last().unwrap()["unknowns"].as_u64() > Some(10_000));
    let html = report(&sandbox, "slit");
    assert!(html.len() < 400_000, "{} bytes", html.len());
    assert_says(&html, &["is not drawn", "49 Karhunen–Loève terms"]);

    sandbox.run("slit.toml", &[]);
    let html = report(&sandbox, "slit");
    assert!(html.len() < 400_000, "{} bytes", html.len());
    assert_says(&html, &["unknowns, degree ≤ "]);
}

#[test]
fn a_missed_tolerance_comes_with_its_cause() {
    let sandbox = Sandbox::with_cases(&["slit.toml"]);
    sandbox.mlqmc(&arguments("run", "slit.toml", &["mesh.max_unknowns=300"])).exits(3);
    assert_says(
        &report(&sandbox, "slit"),
        &["Not converged", "finest level within the budget is too coarse", "<strong>not reached"],
    );
}

#[test]
fn a_solid_is_cut_along_its_flow_and_through_its_goal() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "column.toml",
        "domain.box = [[0, 0, 0], [1, 1, 2]]
         boundary = [{ on = 'top', dirichlet = 'y' }, { on = 'bottom', dirichlet = 0 }]
         quantity = [{ name = 'head', kind = 'point', at = [0.25, 0.5, 1], tolerance = 0.01 }]",
    );
    sandbox.run("column.toml", &[]);
    assert_says(
        &report(&sandbox, "column"),
        &["the slice at x = 0.25, with y to the right and z upwards", "From below"],
    );
}

struct Server(Child);

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

#[test]
fn an_external_model_gets_a_report_without_meshes() {
    let sandbox = Sandbox::with_cases(&["slit.toml"]);
    let mut server = Server(sandbox.command(&["serve", "slit.toml", "--port", "0"]).spawn().unwrap());
    let line = BufReader::new(server.0.stdout.as_mut().unwrap()).lines().next().unwrap().unwrap();
    let url = line.split_whitespace().find(|word| word.starts_with("http://")).unwrap();
    let levels: Vec<String> = (0..5).map(|k| format!("{{ config = {{ level = {k} }}, cost = {} }}", 1 << k)).collect();
    sandbox.write("own.toml", format!("[model]\nurl = '{url}'\nlevels = [{}]\n", levels.join(", ")));
    sandbox.run("own.toml", &["estimator.relative_tolerance=5e-2"]);
    let html = report(&sandbox, "own");
    assert_eq!(headings(&html), "Answer, Problem, Error budget, Convergence, Provenance");
    assert_says(&html, &["UM-Bridge", "output 1 of the model"]);
}
