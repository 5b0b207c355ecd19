"""The store's files, read without mlqmc: by pyarrow, pandas and msgpack, as docs/store.md describes them."""

import json
import re
import tarfile

import msgpack
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

SETTINGS = ["--set", "estimator.relative_tolerance=3e-3", "--set", "estimator.control=none"]


@pytest.fixture
def result(mlqmc, repository):
    return json.loads(mlqmc("run", repository / "data/cases/slit.toml", "--json", *SETTINGS).stdout)


def objects(store):
    """The kind and the path of each object, by way of the manifests."""
    for path in sorted((store / "manifests").glob("*.msgpack")):
        output = msgpack.unpackb(path.read_bytes())["output"]
        yield output["kind"], store / "objects" / f"{output['hash']}.{output['encoding']}"


def test_every_object_of_an_archive_opens_and_is_documented(mlqmc, repository, tmp_path):
    mlqmc("archive", repository / "data/cases/wells.toml", "--set", "estimator.control=svd", "--to", "wells.tar")
    with tarfile.open(tmp_path / "wells.tar") as archive:
        names = set(archive.getnames())
        listed = json.load(archive.extractfile("manifest.json"))["files"]  # type: ignore[arg-type]
    assert names == {*listed, "manifest.json", "manifest.json.blake3"}
    assert {"input/wells.toml", "input/wells.csv", "output/result.json", "output/report.html"} < names

    mlqmc("restore", "wells.tar", "--store", "restored")
    manual = (repository / "docs/store.md").read_text()
    found = list(objects(tmp_path / "restored"))
    assert {path for _, path in found} == set((tmp_path / "restored/objects").iterdir())
    assert {path.suffix for _, path in found} == {".parquet", ".msgpack"}
    for kind, path in found:
        [row] = [line for line in manual.splitlines() if line.startswith(f"| `{kind}` |")]
        if path.suffix == ".parquet":
            table = pq.read_table(path)
            assert table.schema.metadata[b"mlqmc.kind"] == kind.encode()
            fields = [re.sub(r"_\d+$", "_N", name) for name in table.column_names]
        else:
            record = msgpack.unpackb(path.read_bytes(), strict_map_key=False)
            assert (record["kind"], record["format"]) == (kind, 1)
            fields = list(record["data"]) if isinstance(record["data"], dict) else []
        assert [field for field in fields if f"`{field}`" not in row] == [], kind


def test_the_samples_add_up_to_the_estimate(result, tmp_path):
    samples = pd.concat(pd.read_parquet(path) for kind, path in objects(tmp_path / "artifacts") if kind == "samples")
    samples["term"] = samples["weight"] * (samples["fine_0"] - samples["coarse_0"].fillna(0))
    levels = samples.groupby("level")["term"]
    assert list(levels.size()) == [level["samples"] for level in result["levels"]]
    assert levels.mean().sum() == pytest.approx(result["quantities"][0]["mean"], rel=1e-12)


def test_the_spectrum_and_the_estimate_are_those_of_the_result(result, tmp_path):
    paths = dict(objects(tmp_path / "artifacts"))
    np.testing.assert_array_equal(pd.read_parquet(paths["spectrum"])["eigenvalue"], result["field"]["eigenvalues"])
    assert msgpack.unpackb(paths["estimate"].read_bytes())["data"]["quantities"] == result["quantities"]
