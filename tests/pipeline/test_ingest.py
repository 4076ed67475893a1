"""The ingest stage and `rdlib check`."""

import numpy as np
import pytest
import yaml

import rdlib
from rdlib.cli.check import check
from rdlib.io.store import FolderStore
from rdlib.pipeline.config.loading import parse_study
from rdlib.pipeline.stages import ingest
from tests.datasets import simulate
from tests.pipeline.running import BARE, analyze


def test_the_account_of_rows_adds_up_and_partial_rows_are_kept():
    frame = simulate().assign(unused="text")
    frame.loc[:9, "w"], frame.loc[10:14, "x"], frame.loc[15:17, "y"] = np.nan, np.nan, np.nan
    frame.loc[10:17, "w"] = 1.0
    derive = {"half": "y / 2", "quarter": "half / 2"}
    run = analyze(frame, outcomes=["quarter", "z"], derive=derive, subset="w < 1.5", **BARE).tables
    unmet = int((frame.w >= 1.5).sum())
    assert list(run["rows"].n) == [1000, 10, unmet, 5, 985 - unmet, 3]
    assert list(run["rows"].step) == ["read", "dropped", "dropped", "dropped", "kept", "missing"]
    expected = frame[(frame.w < 1.5) & frame.x.notna()].sort_values("x")
    assert list(run["data"].columns) == ["x", "quarter", "z"]
    np.testing.assert_array_equal(run["data"].quarter, expected.y / 4)


@pytest.mark.parametrize(
    ("columns", "keys", "message"),
    [
        ({}, {"outcomes": "y_fuzy"}, 'no column "y_fuzy" .*"outcomes".*Did you mean "y_fuzzy"'),
        ({}, {"subset": "knd == 'a'"}, 'no column "knd" .*"subset"'),
        ({}, {"cutoff": 5}, "No row lies right of the cutoff 5"),
        ({}, {"subset": "x > 5"}, "No row is left"),
        ({}, {"derive": {"y": "log(d)"}}, '"y" is infinite'),
        ({}, {"derive": {"y": "kind"}}, '"y" must hold numbers'),
        ({}, {"by": "z"}, "limit on groups"),
        ({"x": lambda f: np.sign(f.x)}, {}, '"x" has one distinct value left'),
        ({"y": 2.0}, {}, 'outcome "y" is constant'),
        ({"d": 1}, {"treatment": "d"}, 'treatment "d" is constant.*no jump'),
        ({"z": np.nan}, {"covariates": "z"}, '"z" is missing in every row'),
        ({"w": -1}, {"weights": "w"}, "negative in row"),
    ],
)
def test_bad_data_are_refused_with_their_cause(columns, keys, message):
    with pytest.raises(rdlib.RDError, match=message):
        analyze(simulate().assign(**columns), **keys)


def ingested(path, **keys):
    """The ingest stage on a file, which `analyze` does not take."""
    study = parse_study({"data": str(path), "running": "x", "cutoff": 0, "outcomes": "y", **keys})
    store = FolderStore(path.parent / "results")
    ingest.run(store, **ingest.STAGE.settings(study))
    return store


def test_bad_data_stop_the_stage_before_it_writes(tmp_path):
    simulate().assign(y=2).to_csv(tmp_path / "d.csv")
    for name, message in (("absent.csv", "absent.csv"), ("d.csv", '"y" is constant')):
        with pytest.raises(rdlib.RDError, match=message):
            ingested(tmp_path / name)
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize(
    ("columns", "keys", "warning"),
    [
        ({}, {"treatment": "d", "covariates": ["z", "g", "kind"]}, None),
        ({"z": lambda f: f.index % 100}, {"covariates": "z"}, None),
        ({"y": lambda f: f.y.mask(f.index < 3, -99)}, {}, '"y" holds -99'),
        ({"z": lambda f: f.g.mask(f.index == 3, 9999)}, {"covariates": "z"}, '"z" holds 9999'),
        ({}, {"treatment": "d", "treated_when": "<"}, "falls by about"),
        ({"d": lambda f: f.g % 2}, {"treatment": "d"}, "no clear jump"),
        ({}, {"cutoff": 0.98}, "edge of the data"),
    ],
)
def test_warnings(tmp_path, columns, keys, warning):
    simulate().assign(**columns).to_parquet(tmp_path / "d.parquet")
    found = ingested(tmp_path / "d.parquet", **keys).facts("rows")["warnings"]
    assert [warning in text for text in found] == ([] if warning is None else [True])


def test_a_run_tells_of_mistakes_but_leaves_the_first_stage_to_its_estimate(tmp_path, caplog):
    frame = simulate().assign(d=lambda f: f.g % 2, y=lambda f: f.y.mask(f.index < 3, -99))
    frame.to_parquet(tmp_path / "d.parquet")
    assert ingested(tmp_path / "d.parquet", treatment="d").facts("rows")["forecasts"]
    assert '"y" holds -99' in caplog.text
    assert "no clear jump" not in caplog.text


def test_a_stata_file_gives_labels_and_a_single_precision_cutoff(tmp_path):
    frame = simulate(decimals=1).assign(x=lambda f: (f.x + 2.3).round(1), sex=lambda f: f.g % 2)
    path = tmp_path / "données d'été.dta"
    labels = {"variable_labels": {"y": "Wage"}, "value_labels": {"sex": {0: "men", 1: "women"}}}
    frame.astype({"x": "float32"}).to_stata(path, write_index=False, **labels)
    facts = ingested(path, cutoff=2.3).facts("rows")
    assert facts["rows"]["right"] == (frame.x >= 2.3).sum()
    assert facts["variable_labels"] == {"y": "Wage"}

    read, design = rdlib.read_table(path), {"outcome": "y", "running": "x", "cutoff": 2.3}
    study = analyze(read, cutoff=2.3, by="sex", **BARE)
    assert list(study.tables["estimates"].group[1:]) == ["sex = men", "sex = women"]
    assert "Wage" in study.summary
    groups = rdlib.estimate_by_group(read, "sex", bandwidth=0.8, **design).estimates
    assert list(groups.group_value[1:]) == ["men", "women"]
    assert rdlib.plot_rd(read, **design).axes[0].get_ylabel() == "Wage"


def test_cluster_ids_keep_their_leading_zeros(tmp_path):
    simulate().assign(g=["01", "1", "001", "2"] * 250).to_csv(tmp_path / "d.csv")
    assert ingested(tmp_path / "d.csv", cluster="g").read("data").g.nunique() == 4


def test_check_reports_every_problem_and_describes_what_is_sound(tmp_path, capsys):
    frame = simulate()
    frame.to_csv(tmp_path / "d.csv", sep=";", decimal=",", index=False)
    base = {"data": str(tmp_path / "d.csv"), "running": "x", "cutoff": 0, "outcomes": ["y"]}
    studies = {"good": {**base, "treatment": "d"}}
    (tmp_path / "config.yaml").write_text(yaml.safe_dump({"studies": studies}))
    assert check(tmp_path / "config.yaml") == 0
    described = capsys.readouterr().out
    for fact in ("semicolon", f"{(frame.x < 0).sum()} rows", "looks fuzzy", "honest"):
        assert fact in described

    studies["typos"] = {**base, "titel": "t", "level": 95, "outcomes": ["yy"], "cluster": "gg"}
    studies["outside"] = {**base, "cutoff": 9, "derive": {"y": "1"}}
    (tmp_path / "config.yaml").write_text(yaml.safe_dump({"studies": studies}))
    assert check(tmp_path / "config.yaml") == 1
    assert "Found 6 problems" in capsys.readouterr().err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["config.yaml", "d.csv"]
