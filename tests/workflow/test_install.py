"""Clean installations, far from the checkout. They need the package index."""

import shutil
import subprocess
import sys

import pytest

from tests.workflow.folders import CHECKOUT, snakemake

pytestmark = pytest.mark.slow


def run(*command, cwd=None):
    subprocess.run(list(map(str, command)), check=True, cwd=cwd)


def repository(folder):
    """The files that a build needs, as they are now, in a repository of their own."""
    for name in ("rdlib", "workflow"):
        shutil.copytree(CHECKOUT / name, folder / name)
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(CHECKOUT / name, folder)
    run("git", "init", "--quiet", cwd=folder)
    run("git", "add", ".", cwd=folder)
    run("git", "-c", "user.name=test", "-c", "user.email=", "commit", "-qm", "Test", cwd=folder)
    return folder


@pytest.mark.parametrize("form", ["wheel", "git"])
def test_a_clean_installation_starts_and_runs_a_study(tmp_path, form):
    source, tools = repository(tmp_path / "source"), tmp_path / "an environment/bin"
    run(sys.executable, "-m", "venv", tools.parent)
    pip = [tools / "python", "-m", "pip", "--quiet"]
    package = f"git+{source.as_uri()}"
    if form == "wheel":
        run(*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, source)
        (package,) = tmp_path.glob("*.whl")
    run(*pip, "install", "--no-compile", package)
    shutil.rmtree(source)

    study = tmp_path / "my study"
    run(tools / "rdlib", "init", study, cwd=tmp_path)
    snakemake(study, "--cores", "all", command=[tools / "snakemake"])
    assert (study / "results/scholarship/report.html").stat().st_size > 0
    again = snakemake(study, "--cores", "all", command=[tools / "snakemake"])
    assert "Nothing to be done" in again.stdout
