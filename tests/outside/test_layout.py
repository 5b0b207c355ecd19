"""The rules of docs/architecture.md that the compiler does not enforce."""

import graphlib
import re
import subprocess
from pathlib import Path

import pytest

REPOSITORY = Path(__file__).resolve().parents[2]
CRATES = [*sorted((REPOSITORY / "crates").iterdir()), REPOSITORY / "benches"]
STAGES = ["field-kl", "field-lattice", "mesh-adapt", "fem-q1", "sampler", "estimator", "cv-svd", "report"]

# A path in a macro counts where the macro is used.
NO_IMPORT = re.compile(r"""//[^\n]*|\$crate|r(#*)".*?"\1|'(?:\\.|[^\\'])'|"(?:\\.|[^\\"])*\"""", re.DOTALL)
ARTIFACT_ACCESS = re.compile(r"\.get_or_build\(|\bstore\s*\.(load|save)\b|\brecord!|\bimpl (artifact::)?Artifact for")
CHANGING_STATIC = re.compile(r"\bthread_local!|\bbuild_global\b|\bstatic mut\b|\bstatic \w+:[^=]*(Mutex|RwLock|Atomic)")


def modules(source):
    """The code of each file but the tests, by the path of its module. A binary's root is the module `main`."""
    found = {}
    for path in sorted(source.rglob("*.rs")):
        parts = tuple(part for part in path.relative_to(source).with_suffix("").parts if part not in ("mod", "lib"))
        if "tests" not in parts:
            found[parts] = NO_IMPORT.sub("", path.read_text()).split("#[cfg(test)]\nmod tests {")[0]
    return found


def paths(code):
    """Each path in some code, with the braces of `use` multiplied out."""
    prefixes, path = [[]], []
    for token in re.findall(r"\w+|::\{|::|\S", code):
        if token == "::{":
            prefixes.append(prefixes[-1] + path)
            path = []
        elif token == "::":
            path.append("")
        elif path and not path[-1]:
            path[-1] = token
        else:
            if len(prefixes[-1] + path) > 1 and path:
                yield prefixes[-1] + path
            path = [token] if token.isidentifier() else []
            if token == "}" and len(prefixes) > 1:
                prefixes.pop()


def imports(source):
    """The files that each file names. An item that is named through a re-export counts for the re-exporting file."""
    files = modules(source)
    graph = {}
    for module, code in files.items():
        graph[module] = set()
        for path in paths(code):
            if path[0] not in ("crate", "self", "super") and (*module, path[0]) not in files:
                continue
            target = () if path[0] == "crate" else module
            for part in path:
                if part == "super":
                    target = target[:-1]
                elif part not in ("crate", "self"):
                    target = (*target, part)
            while target and target not in files:
                target = target[:-1]
            graph[module] |= {target} - {module}
    return graph


def circle(source):
    try:
        graphlib.TopologicalSorter(imports(source)).prepare()
    except graphlib.CycleError as error:
        return " imports ".join("/".join(module) or "lib" for module in reversed(error.args[1]))
    return None


@pytest.mark.parametrize(
    ("back", "is_circle"),
    [
        ("use crate::{a::A, other};", True),
        ("use super::super::a::{self};", True),
        ("fn f() -> crate::A {}", True),
        ('// use crate::a::A;\nconst C: &str = "crate::a::A"; use std::a::A;', False),
    ],
)
def test_the_check_finds_circles_however_they_are_spelled(tmp_path, back, is_circle):
    files = {"lib": "mod a; mod b; pub use a::A;", "a": "use crate::b::c::C;", "b/mod": "pub mod c;", "b/c": back}
    (tmp_path / "b").mkdir()
    for name, code in files.items():
        (tmp_path / f"{name}.rs").write_text(code)
    assert (circle(tmp_path) is not None) == is_circle


@pytest.mark.parametrize("crate", CRATES, ids=lambda crate: crate.name)
def test_files_import_in_no_circle(crate):
    assert circle(crate / "src") is None


@pytest.mark.parametrize("crate", STAGES)
def test_one_file_reads_and_writes_artifacts_and_the_numerics_do_not_import_it(crate):
    source = REPOSITORY / "crates" / crate / "src"
    assert [module for module, code in modules(source).items() if ARTIFACT_ACCESS.search(code)] == [("stored",)]
    wiring = [(), ("stage",), ("stored",)]
    numerics = {module: named for module, named in imports(source).items() if module[:1] not in wiring}
    assert [module for module, named in numerics.items() if any(other[:1] in wiring for other in named)] == []


@pytest.mark.parametrize("crate", CRATES, ids=lambda crate: crate.name)
def test_no_static_holds_state(crate):
    assert [module for module, code in modules(crate / "src").items() if CHANGING_STATIC.search(code)] == []


def test_the_command_and_the_tests_share_their_compiled_dependencies():
    def features(*selection):
        tree = ["cargo", "tree", "--locked", "--prefix=none", "--no-dedupe", "--format={p} {f}", *selection]
        lines = subprocess.run(tree, cwd=REPOSITORY, check=True, capture_output=True, text=True).stdout.splitlines()
        return {line for line in lines if not line.startswith("mlqmc ")}

    of_command = features("--package=mlqmc", "--edges=normal,build")
    assert len(of_command) > 100
    assert of_command - features("--workspace", "--features=mpi") == set(), "see crates/mlqmc/Cargo.toml"
