"""What `estimate` accepts, and how it refuses the rest."""

import dataclasses
import datetime

import numpy as np
import pandas as pd
import pytest

import rdlib
from tests.datasets import simulate


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({}, {"outcome": "y_fuzy"}, 'no column "y_fuzy". Did you mean "y_fuzzy"'),
        ({}, {"bandwith": 1}, 'Unknown option "bandwith". Did you mean "bandwidth"'),
        ({}, {"M": 1}, 'Method "robust" cannot use "M".*"honest"'),
        ({}, {"method": "bme"}, 'Give "bandwidth" as a number'),
        ({}, {"method": "bme", "bandwidth": 1, "weights": "w"}, 'cannot be used with "weights"'),
        ({}, {"method": "honest", "M": [1, 2]}, "one number in a sharp design"),
        ({}, {"cluster": "g", "se": "nn"}, "ignores clusters"),
        ({}, {"se": "cr1"}, "needs clusters"),
        ({}, {"level": 95}, "write 95% as 0.95"),
        ({}, {"bandwidth": [1, 0]}, "positive number or"),
        ({}, {"order": 1.5}, "whole number"),
        ({}, {"order": 1, "derivative": 2}, "needs an order of at least 2"),
        ({}, {"treated_when": "=>"}, "Unknown treated_when"),
        ({}, {"cutoff": 3}, 'No row lies right of the cutoff 3: "x" runs from -0.99'),
        ({}, {"cutoff": "2020-01-01"}, 'is a date, but "x" holds numbers'),
        ({}, {"outcome": "kind"}, '"kind" must hold numbers, but row 0 holds the text'),
        ({"y": lambda f: f.y.mask(f.index == 7, np.inf)}, {}, '"y" is infinite in 1 of .* row 7'),
        ({"y": 3.3}, {}, 'outcome "y" is constant'),
        ({"y": lambda f: f.x + (f.x > 0)}, {"method": "conventional", "bandwidth": 1}, "exactly"),
        ({"y": np.nan}, {}, "No row is complete"),
        ({"d": 1}, {"treatment": "d"}, 'treatment "d" is constant'),
        ({"d": lambda f: f.x}, {"treatment": "d", "bandwidth": 1}, '"d" has no jump'),
        ({"w": -1}, {"weights": "w"}, "negative in row 0"),
        ({"g": 1}, {"cluster": "g", "bandwidth": 1}, "single cluster"),
        (
            {"x": lambda f: f.x.round(1)},
            {"bandwidth": 0.15},
            "leaves one distinct value of .* left",
        ),
        ({"x": lambda f: (2 * f.x).round()}, {}, "could not choose a bandwidth"),
        ({"g": lambda f: f.g.astype(str).replace("7", "?")}, {"adjust_for": "g"}, 'the text "\\?"'),
        ({"k": lambda f: f.x.astype(str)}, {"adjust_for": "k"}, "1,000 levels; the limit"),
    ],
)
def test_bad_input_names_its_cause(columns, options, message):
    with pytest.raises(rdlib.RDError, match=message):
        rdlib.estimate(simulate().assign(**columns), **{"outcome": "y", "running": "x", **options})


def test_incomplete_rows_are_dropped_and_counted_and_the_frame_is_untouched():
    frame = simulate().astype({"g": "Int64", "y": "Float64"})
    frame.loc[:4, "y"], frame.loc[3:6, "g"], frame.loc[7, "kind"], frame.loc[8, "w"] = (
        None,
        None,
        None,
        0,
    )
    before = frame.copy()
    options = {"cluster": "g", "adjust_for": ["kind"], "weights": "w"}
    fit = rdlib.estimate(frame, "y", "x", **options)
    assert fit.n_dropped == 9
    assert fit.estimate == pytest.approx(rdlib.estimate(frame[9:], "y", "x", **options).estimate)
    pd.testing.assert_frame_equal(frame, before)


def test_a_single_precision_score_is_at_its_cutoff():
    frame = simulate(decimals=1).assign(x=lambda rows: (rows.x + 2.3).round(1))
    single = frame.astype({"x": "float32"})
    assert rdlib.estimate(single, "y", "x", 2.3) == rdlib.estimate(frame, "y", "x", 2.3)


@pytest.mark.parametrize("cutoff", ["2010-09-01", datetime.date(2010, 9, 1)])
def test_dates_have_bandwidths_in_days(cutoff):
    frame = simulate().assign(x=lambda rows: (rows.x * 200).round())
    dated = frame.assign(x=pd.Timestamp("2010-09-01") + pd.to_timedelta(frame.x, unit="D"))
    assert rdlib.estimate(dated, "y", "x", cutoff) == rdlib.estimate(frame, "y", "x")


def test_the_result_is_frozen_printable_and_tidy():
    frame = simulate().assign(**{"<b>": 1.0})
    fit = rdlib.estimate(frame, "y_fuzzy", "x", treatment="d", adjust_for=["<b>"])
    with pytest.raises(dataclasses.FrozenInstanceError):
        fit.estimate = 0
    assert f"[{fit.conf_low:.4g}, {fit.conf_high:.4g}]" in repr(fit)
    assert "&lt;b&gt;" in fit._repr_html_()
    assert fit.tidy().loc[0, "first_stage"] == fit.first_stage
    assert "max_bias" not in fit.tidy()
