import io
import json
import re
import zipfile

import pandas as pd
import pytest

from rdlib.cli.main import main
from tests.replication.packages import members, repacked
from tests.replication.version_1 import PACKAGE

STUDY = "results/scholarship"


def verify(capsys, *arguments):
    return main(["verify", *map(str, arguments)]), capsys.readouterr().out


def edited_exports(package):
    """Each with one digit changed: in a number of the page, and of two tables."""
    files = members(package)
    places = {
        "report.html": rb'(class="answer">\D*)\d',
        "tables/estimates.csv": rb"(,)\d(?=\.\d{8})",
        "tables/main.tex": rb"(& )\d(?=\.\d)",
    }
    return {
        f"{STUDY}/{name}": re.sub(place, rb"\g<1>99", files[f"{STUDY}/{name}"], count=1)
        for name, place in places.items()
    }


def test_the_package_of_version_1_verifies_and_none_of_its_code_runs(tmp_path, capsys, monkeypatch):
    """If this fails, so do the packages that users have published: see version_1.py."""
    assert PACKAGE.stat().st_size < 100_000
    trap = f"open({str(tmp_path / 'ran')!r}, 'w')\n".encode()
    modules = "rdlib/__init__.py", "sitecustomize.py", "snakemake.py", "data/__init__.py"
    traps = dict.fromkeys([*modules, "Snakefile", "workflow/Snakefile"], trap)
    traps["profiles/default/config.yaml"] = b"no-such-option: true"
    monkeypatch.setenv("PYTHONPATH", ".")
    monkeypatch.setenv("SNAKEMAKE_PROFILE", "profiles/default")
    package = repacked(PACKAGE, tmp_path / "package.zip", traps)

    status, output = verify(capsys, package, "--keep", tmp_path / "kept")
    assert status == 0, output
    assert "numbers in 20 tables agree" in output
    assert (tmp_path / "kept/training/report.html").exists()
    assert not (tmp_path / "ran").exists()


@pytest.mark.usefixtures("quick_rerun")
class TestAgainstTheFinishedResults:
    def test_an_unzipped_package_verifies_without_a_warning(self, package, tmp_path, capsys):
        zipfile.ZipFile(package).extractall(tmp_path)
        status, output = verify(capsys, tmp_path)
        assert status == 0 and "Warning" not in output and "relative tolerance 1e-06" in output

    def test_each_edit_is_named_though_the_manifest_matches(self, package, tmp_path, capsys):
        table = pd.read_parquet(io.BytesIO(members(package)[f"{STUDY}/estimates.parquet"]))
        table.loc[0, "estimate"] *= 1.0001
        changes = {
            **edited_exports(package),
            f"{STUDY}/estimates.parquet": table.to_parquet(),
            f"{STUDY}/invented.parquet": table.to_parquet(),
            f"{STUDY}/tables/invented.tex": b"1",
            f"{STUDY}/placebo.parquet": None,
            "results/año 2.0/figures/density.pdf": members(package)[f"{STUDY}/figures/density.pdf"],
        }
        status, output = verify(capsys, repacked(package, tmp_path / "p.zip", changes))
        assert status == 1
        assert set(re.findall("^Differs: (.*)", output, re.MULTILINE)) == changes.keys()
        assert 'estimate of (outcome="earnings", spec="conventional")' in output

    def test_another_release_names_versions_and_unconfirmed_files(self, package, tmp_path, capsys):
        versions = json.loads(members(package)["manifest.json"])["versions"]
        versions |= {"rd-pipeline": "0.9.0", "numpy": "1.0.0"}
        changes = {**edited_exports(package), f"{STUDY}/trends.parquet": None, "main.tex": b"1"}
        older = repacked(package, tmp_path / "p.zip", changes, versions=versions)
        status, output = verify(capsys, older)
        assert status == 0
        assert "numpy: 1.0.0 packed" in output and "pandas:" not in output
        assert "estimates.csv, main.tex" in output and "trends.parquet" in output
        assert "Warning: main.tex" in output
        assert re.search("3 other file.* NOT CONFIRMED", output.splitlines()[-1])
