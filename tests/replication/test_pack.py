import io
import json
import platform
import re
import shutil
from importlib import metadata
from pathlib import Path

import pandas as pd
import pytest
import yaml

from rdlib.cli.main import main
from rdlib.errors import RDError
from rdlib.pipeline.config.loading import load_config, parse_config
from rdlib.replication import archive, readme
from rdlib.replication.datasets import config_text, data_members, place_data
from rdlib.replication.manifest import sha256 as data_checksum
from tests.replication.packages import members, sha256, update_results
from tests.workflow.folders import append, edit

HEADINGS = [
    "Overview",
    "Data Availability and Provenance Statements",
    "Dataset list",
    "Computational requirements",
    "Description of programs/code",
    "Instructions to Replicators",
    "List of tables and programs",
    "References",
]


@pytest.fixture
def here(finished, monkeypatch):
    monkeypatch.chdir(finished)
    return finished


def studies(*paths, **keys):
    design = {"running": "x", "cutoff": 0, "outcomes": "y", **keys}
    listed = {f"s{n}": {"data": str(path), **design} for n, path in enumerate(paths)}
    return parse_config({"studies": listed}).studies


def test_the_manifest_lists_every_file_with_its_checksum(package, finished_original):
    files = members(package)
    manifest = json.loads(files.pop("manifest.json"))
    assert manifest["format_version"] == 1
    assert manifest["files"] == {name: sha256(content) for name, content in files.items()}
    assert {"Snakefile", "workflow/Snakefile", "rdlib/errors.py", "LICENSE"} < files.keys()
    assert not [name for name in files if re.search(r"(^|/)\.|^logs/|\.pyc$", name)]
    for folder in ("data", "results"):
        for file in (finished_original / folder).rglob("[!.]*.*"):
            if file.is_file() and ".stamps" not in file.parts:
                assert files[file.relative_to(finished_original).as_posix()] == file.read_bytes()


def test_the_pins_are_the_installed_versions_of_all_that_is_needed(package):
    pins = dict(line.split("==") for line in members(package)["requirements.txt"].decode().split())
    assert pins == {name: metadata.version(name) for name in pins}
    assert {"numpy", "snakemake", "pydantic-core", "python-dateutil"} < pins.keys()
    assert not {"rdlib", "rd-pipeline", "pytest", "rdrobust"} & pins.keys()


def test_the_readme_has_the_templates_headings_and_names_every_exhibit(package):
    files = members(package)
    text = files["README.md"].decode()
    assert re.findall("^## (.*)", text, re.MULTILINE) == HEADINGS
    section = text.partition("### Study `scholarship`")[2].partition("### Study")[0]
    for rule, folder, extension in (("plots", "figures", "pdf"), ("report", "tables", "csv")):
        stems = re.findall(rf"results/scholarship/{folder}/(\S+)\.{extension}", " ".join(files))
        assert stems and all(f"| `{rule}` | `{folder}/{stem}." in section for stem in stems)


def test_a_copy_elsewhere_packs_to_the_same_bytes(package, here):
    (here / "results/scholarship/figures/mine.txt").write_text("no result")
    append(here / "config.yaml", "# from /home/someone\n")
    shutil.copy(package, "out.zip")  # an earlier package may be replaced
    append(here / "out.zip", " ")
    assert main(["pack", "out.zip"]) == 0
    assert (here / "out.zip").read_bytes() == package.read_bytes()


def test_the_readme_quotes_the_run_record_but_not_its_host(here):
    records = sorted((here / "logs").rglob("*.json"))
    for file in records:
        costs = {"wall_seconds": 2, "peak_memory_mb": 4321 if file == records[0] else 9}
        place = {"host": "secret-host", "system": "Linux 6.1-secret-host x86_64"}
        file.write_text(json.dumps({**json.loads(file.read_text()), **costs, **place}))
    assert main(["pack", "out.zip"]) == 0
    files = members("out.zip")
    assert f"took {2 * len(records)} s, and the largest needed 4,321 MB" in str(files["README.md"])
    assert not [name for name, content in files.items() if b"secret-host" in content]


@pytest.mark.parametrize(
    "change",
    [
        lambda folder: edit(folder / "config.yaml", "cutoff: 60", "cutoff: 61"),
        lambda folder: append(folder / "data/scholarship.csv", "70,50,18,30\n"),
        lambda folder: append(folder / "results/scholarship/report.html", "edited"),
        lambda folder: shutil.rmtree(folder / "results"),
    ],
)
def test_stale_results_are_refused_with_the_remedy(here, capsys, change):
    change(here)
    assert main(["pack", "out.zip"]) == 1
    assert re.search(r'"scholarship".*snakemake --cores all', capsys.readouterr().err, re.DOTALL)
    assert not list(here.glob("*.zip"))


@pytest.mark.parametrize("name", ["data/scholarship.csv", "link.zip", "config.yaml", "data"])
def test_nothing_but_a_package_is_overwritten(here, name):
    (here / "link.zip").symlink_to("data/scholarship.csv")
    before = [(here / file).read_bytes() for file in ("link.zip", "config.yaml")]
    assert main(["pack", name]) == 1
    assert [(here / file).read_bytes() for file in ("link.zip", "config.yaml")] == before


def test_a_failure_midway_leaves_the_earlier_package(package, here, monkeypatch):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    shutil.copy(package, "out.zip")
    monkeypatch.setattr(archive, "_add", full_disk)
    assert main(["pack", "out.zip"]) == 1
    assert [file.read_bytes() for file in here.glob("*.zip")] == [package.read_bytes()]


def test_data_from_anywhere_get_distinct_places_under_data(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    for name in ("a/x.csv", "b/X.csv", "home/x.csv", "work/data/x.csv", "parts/k=1/0.parquet"):
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).write_text(name)
    (tmp_path / "parts/notes.txt").write_text("which no study reads")
    monkeypatch.chdir(tmp_path / "work")
    Path("data/parts").symlink_to(tmp_path / "parts")
    paths = tmp_path / "a/x.csv", "../b/X.csv", "~/x.csv", "data/x.csv", "data/parts", "../a/x.csv"
    datasets = place_data(studies(*paths))
    assert {name: file.read_text() for name, file in data_members(datasets).items()} == {
        "data/x.csv": "work/data/x.csv",
        "data/2/x.csv": "a/x.csv",
        "data/3/X.csv": "b/X.csv",
        "data/4/x.csv": "home/x.csv",
        "data/parts/k=1/0.parquet": "parts/k=1/0.parquet",
    }
    assert datasets[tmp_path / "a/x.csv"].studies == ["s0", "s5"]
    listing = f"{sha256(b'parts/k=1/0.parquet')}  ./k=1/0.parquet\n"
    assert data_checksum(tmp_path / "parts") == sha256(listing.encode())


@pytest.mark.parametrize("shared", ["secret/x.parquet", "copy.csv", "secret"])
def test_data_that_one_study_withholds_cannot_be_shared_by_another(tmp_path, shared):
    (tmp_path / "secret").mkdir()
    for name in ("secret/x.parquet", "copy.csv"):
        (tmp_path / name).write_text("x,y\n1,2\n")
    both = {
        "open": studies(tmp_path / shared)["s0"],
        "closed": studies(tmp_path / "secret/x.parquet", share_data=False)["s0"],
    }
    with pytest.raises(RDError, match=r'"open" would share .* "closed" withholds'):
        place_data(both)


def test_the_packed_config_reads_back_as_it_was_given(tmp_path):
    odd = {"labels": {"1e3": "no", "y": "1e3"}, "title": "a: #b\n'c' 😀", "treated_when": ">"}
    given = studies("data/x.csv", cutoff="2010-09-01", by=["010", "null"], level=1e-5, **odd)
    (tmp_path / "config.yaml").write_text(config_text(given), encoding="utf-8")
    assert load_config(tmp_path / "config.yaml").studies == given


def test_users_text_stays_text_in_markdown():
    assert readme.text("<b>*a*</b> |\n# [x](y) _z_ a_b") == (
        r"\<b\>\*a\*\</b\> \| \# \[x\](y) \_z\_ a_b"
    )
    assert readme.cell("a`b|c") == r"`` a`b\|c ``"


def test_a_withheld_study_gives_away_no_row_small_bin_or_path(here, tmp_path):
    secret = tmp_path / "private place/it's $(secret).csv"
    secret.parent.mkdir()
    secret.write_bytes(b"".join((here / "data/scholarship.csv").open("rb").readlines()[:900]))
    keys = (
        f'data: "../private place/{secret.name}"\n    share_data: false\n    source: An *archive*'
    )
    edit(here / "config.yaml", "data: data/año {2}.csv", keys)
    update_results(here)
    assert main(["pack", "out.zip"]) == 0

    files = members("out.zip")
    own = {name.removeprefix("results/año 2.0/"): content for name, content in files.items()}
    assert "results/scholarship/data.parquet" in files
    assert not {"data.parquet", "placebo_data.parquet", f"data/{secret.name}"} & own.keys()
    for name in ("bins", "histogram", "density_curves", "binomial"):
        counts = pd.read_parquet(io.BytesIO(own[f"{name}.parquet"])).filter(regex="^n($|_)")
        assert counts.size and not ((counts > 0) & (counts < 10)).any(axis=None)
    bins = pd.read_parquet(io.BytesIO(own["bins.parquet"]))
    assert bins["n"].sum() < len(pd.read_parquet(here / "results/año 2.0/data.parquet"))

    for private in ("private place", str(tmp_path), f'"{platform.node()}"'):
        assert not [name for name, content in files.items() if private.encode() in content]
    packed = yaml.safe_load(files["config.yaml"])["studies"]["año 2.0"]
    assert packed["data"] == f"data/{secret.name}"
    checksum = sha256(secret.read_bytes())
    assert checksum.encode() in files["manifest.json"]
    for expected in (checksum, r"An \*archive\*", """--data 'data/it'"'"'s $(secret).csv'"""):
        assert expected in files["README.md"].decode()
