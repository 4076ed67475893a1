import shutil
from contextlib import chdir

import pytest

from rdlib.cli.main import main
from rdlib.replication import rerun
from tests.workflow.conftest import finished, finished_original  # noqa: F401


@pytest.fixture(scope="session")
def package(finished_original, tmp_path_factory):  # noqa: F811
    """The package of the shared finished studies. Do not edit."""
    target = tmp_path_factory.mktemp("packed") / "package.zip"
    with chdir(finished_original):
        assert main(["pack", str(target)]) == 0
    return target


@pytest.fixture
def no_rerun(monkeypatch):
    """For a package that must be refused before anything runs."""
    monkeypatch.setattr(rerun, "run_workflow", lambda *_: pytest.fail("The package was run."))


@pytest.fixture
def quick_rerun(monkeypatch, finished_original):  # noqa: F811
    """Stands the finished results in for a rerun, which would give the same bytes."""

    def copy_results(folder, cores):
        shutil.copytree(finished_original / "results", folder / "results")

    monkeypatch.setattr(rerun, "run_workflow", copy_results)
