import json

import pytest

from rdlib.cli.main import main
from rdlib.errors import RDError
from rdlib.pipeline import examples
from rdlib.pipeline.config.schema import schema_text
from tests.workflow.folders import contents


def test_a_new_folder_passes_the_check(tmp_path, monkeypatch, capsys):
    assert main(["init", str(tmp_path / "a/b")]) == 0
    monkeypatch.chdir(tmp_path / "a/b")
    assert json.loads((tmp_path / "a/b/config.schema.json").read_text()) == json.loads(
        schema_text()
    )
    assert main(["check"]) == 0
    assert 'Study "scholarship"' in capsys.readouterr().out
    assert main(["check", "absent.yaml"]) == 1


@pytest.mark.parametrize("name", ["config.yaml", "Snakefile", "data/scholarship.csv"])
def test_init_writes_nothing_where_a_users_file_is_in_the_way(tmp_path, capsys, name):
    (tmp_path / "data").mkdir()
    (tmp_path / name).write_text("mine")
    before = contents(tmp_path)
    assert main(["init", str(tmp_path)]) == 1
    assert name in capsys.readouterr().err
    assert contents(tmp_path) == before


def test_init_works_beside_a_users_files_and_can_be_repeated(tmp_path):
    (tmp_path / ".gitignore").write_text("mine")
    assert [main(["init", str(tmp_path)]), main(["init", str(tmp_path)])] == [0, 0]
    assert (tmp_path / ".gitignore").read_text() == "mine"


def test_init_refuses_a_file_as_its_folder(tmp_path, capsys):
    (tmp_path / "file").touch()
    assert main(["init", str(tmp_path / "file")]) == 1
    assert main(["init", str(tmp_path / "file/below")]) == 1
    assert "is a file" in capsys.readouterr().err


def test_an_example_with_another_checksum_is_refused(tmp_path, monkeypatch):
    monkeypatch.setitem(examples.CHECKSUMS, "lee08.csv", "0" * 64)
    with pytest.raises(RDError, match="lacks the expected"):
        examples.copy_example(tmp_path / "lee08.csv")
    assert list(tmp_path.iterdir()) == []
