"""Reports, as headless Chromium lays them out."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

# A report runs no script, so this page opens it in a frame and writes down what the browser made of it.
INSPECTOR = """<!doctype html><pre id="found"></pre>
<iframe src="report.html" width="WIDTH" height="800" onload="inspect(this.contentDocument)"></iframe>
<script>
function inspect(page) {
  const all = (selector, root = page) => [...root.querySelectorAll(selector)];
  const box = element => element.getBoundingClientRect();
  const shared = (a, b, low, high) => Math.min(a[high], b[high]) - Math.max(a[low], b[low]);
  const clipped = [], overlapping = [];
  for (const figure of all(".panels > svg")) {
    const frame = box(figure), texts = all("text", figure);
    texts.forEach((text, index) => {
      const a = box(text);
      if (shared(a, frame, "left", "right") < a.width - 1 || shared(a, frame, "top", "bottom") < a.height - 3)
        clipped.push(text.textContent);
      for (const other of texts.slice(0, index))
        if (shared(a, box(other), "left", "right") > 1 && shared(a, box(other), "top", "bottom") > 3)
          overlapping.push([text.textContent, other.textContent]);
    });
  }
  const decoded = image => new Promise(done => {
    const copy = new Image();
    copy.onload = copy.onerror = () => done(copy.naturalWidth > 0);
    copy.src = image.getAttribute("href");
  });
  Promise.all(all("image").map(decoded)).then(images => found.textContent = JSON.stringify({
    clipped, overlapping, images,
    headings: all("h2").map(heading => heading.textContent),
    names: all(".answer h3").map(heading => heading.textContent),
    values: all(".answer .value").map(value => value.textContent),
    labels: all("svg text").map(text => text.textContent),
    tags: all("*").map(element => element.localName),
    addresses: all("[href], [src]").map(e => (e.getAttribute("href") ?? e.getAttribute("src")).slice(0, 5)),
    firstScreen: box(all(".answer .value")[0]).bottom < 800,
    scrollsSideways: page.documentElement.scrollWidth > page.documentElement.clientWidth,
    text: page.body.innerText,
  }));
}
</script>"""

FLAGS = """--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
--disable-component-update --disable-sync --allow-file-access-from-files --virtual-time-budget=10000 --dump-dom"""

SECTIONS = [
    "Answer",
    "Problem",
    "Meshes",
    "Field and solution",
    "Spectrum",
    "Error budget",
    "Convergence",
    "Provenance",
]


@pytest.fixture
def browse(tmp_path):
    """Opens out/report.html in a window of some width."""
    chromium = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    assert chromium, "there is no chromium on PATH: install it, or set CHROMIUM"
    # Chromium refuses to start as root with its sandbox.
    sandbox = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []

    def run(width=1200):
        inspector = tmp_path / "out/inspector.html"
        inspector.write_text(INSPECTOR.replace("WIDTH", str(width)))
        command = [chromium, *FLAGS.split(), *sandbox, f"--user-data-dir={tmp_path / 'profile'}", inspector.as_uri()]
        done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True)
        found = re.search(r'<pre id="found">(.+?)</pre>', done.stdout, re.DOTALL)
        assert found, done.stderr
        return json.loads(html.unescape(found[1]))

    return run


def assert_sound(page):
    assert page["clipped"] == []
    assert page["overlapping"] == []
    assert all(page["images"])
    assert all(address.startswith(("#", "data:")) for address in page["addresses"])
    assert "script" not in page["tags"]
    assert page["firstScreen"] and not page["scrollsSideways"]
    assert "NaN" not in page["text"]


@pytest.mark.parametrize("example", ["slit", "flow-cell", "aquifer", "dam-3d"])
def test_an_example_s_report_shows_the_result_and_nothing_is_cut_off(mlqmc, browse, example):
    mlqmc("init", example)
    quantities = json.loads(mlqmc("run", f"{example}.toml", "--out", "out", "--json").stdout)["quantities"]
    page = browse()
    assert_sound(page)
    assert [heading for heading in page["headings"] if heading != "Distribution"] == SECTIONS
    assert ("Distribution" in page["headings"]) == any("distribution" in quantity for quantity in quantities)
    assert len(page["images"]) >= 12, "three fields and three solutions, each with its colour bar"
    assert page["names"] == [quantity["name"] for quantity in quantities]
    for quantity, shown in zip(quantities, page["values"], strict=True):
        mean, error = map(float, shown.replace("−", "-").split(" ± "))
        assert mean == pytest.approx(quantity["mean"], abs=0.051 * quantity["rmse"])
        assert error == pytest.approx(quantity["rmse"], rel=0.051)


def test_a_report_fits_a_phone(mlqmc, browse):
    mlqmc("init", "aquifer")
    mlqmc("run", "aquifer.toml", "--out", "out")
    assert_sound(browse(width=380))


def test_a_missed_tolerance_is_the_first_thing_said(mlqmc, browse):
    mlqmc("init", "slit")
    mlqmc("run", "slit.toml", "--out", "out", "--set", "mesh.max_unknowns=300", status=3)
    page = browse()
    assert_sound(page)
    assert page["text"].index("Not converged") < page["text"].index(page["values"][0])


def test_names_stay_text(mlqmc, browse, tmp_path):
    name = "</text></svg><em>&amp;\"'"
    mlqmc("init", "flow-cell")
    problem = tmp_path / "flow-cell.toml"
    text = problem.read_text().replace('"outflow"', json.dumps(name)).replace('"inlet"', json.dumps(name))
    problem.write_text(f"# </pre><em>\n{text}")
    mlqmc("run", problem, "--out", "out", "--set", "estimator.relative_tolerance=1e-2")
    page = browse()
    assert_sound(page)
    assert page["names"] == [name]
    assert name in page["labels"] and f"{name}: u = 1" in page["labels"]
    assert "em" not in page["tags"]
