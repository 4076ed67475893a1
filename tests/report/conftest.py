import pytest

from tests.datasets import simulate
from tests.report import studies


@pytest.fixture(scope="session")
def plain(tmp_path_factory):
    """A study with only the required lines."""
    return studies.Report(tmp_path_factory.mktemp("plain"), simulate(2000))


@pytest.fixture(scope="session")
def awkward(tmp_path_factory):
    return studies.awkward(tmp_path_factory.mktemp("awkward"))
