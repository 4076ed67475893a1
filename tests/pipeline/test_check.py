"""`rdlib check` fails where a run would."""

import pytest

from rdlib.cli.main import main
from tests.datasets import simulate


@pytest.fixture
def check(tmp_path, monkeypatch):
    def check(keys):
        study = f"data: d.csv, running: x, cutoff: 0, {keys}"
        (tmp_path / "config.yaml").write_text(f"studies: {{s: {{{study}}}}}")
        return main(["check"])

    monkeypatch.chdir(tmp_path)
    simulate(400).to_csv("d.csv", index=False)
    return check


def test_an_outcome_that_no_spec_can_estimate_is_a_problem(check, capsys):
    assert check("outcomes: [y, z], specs: {a: {bandwidth: 1.0e-6}}") == 1
    shown = capsys.readouterr()
    assert 'Study "s": no spec can estimate "z"' in shown.err
    assert "No problems" not in shown.out


def test_one_spec_with_an_estimate_is_enough(check, capsys):
    assert check("outcomes: y, specs: {a: {bandwidth: 1.0e-6}, b: }") == 0
    assert "No estimate." in capsys.readouterr().out


@pytest.mark.parametrize(("spec", "warned"), [("{}", True), ("{derivative: 1}", False)])
def test_only_a_spec_that_needs_a_jump_in_the_treatment_misses_it(check, capsys, spec, warned):
    frame = simulate(400)
    frame.assign(dose=frame["x"].clip(lower=0) + frame["z"] / 9).to_csv("d.csv", index=False)
    assert check(f"outcomes: y, treatment: dose, specs: {{a: {spec}}}") == 0
    assert ("no clear jump" in capsys.readouterr().out) == warned
