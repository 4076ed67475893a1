"""Values from published tables and other packages; each case names its source."""

import pytest

import rdlib
from tests.datasets import REFERENCE, published


@pytest.mark.parametrize("case", REFERENCE["cases"], ids=lambda case: case["id"])
def test_reference_value(case):
    data = [published(case["data"])] if "data" in case else []
    result = getattr(rdlib, case["call"])(*data, **case["args"])
    for field, expected in case["expected"].items():
        actual = result if field == "value" else getattr(result, field)
        # An estimate or interval end near zero is judged on the scale of its standard error.
        scale = case["expected"].get("std_error", 0) * field.startswith(("estimate", "conf_"))
        floor = case["rtol"] * (1 if field in ("p_value", "statistic") else scale) + 1e-12
        assert actual == pytest.approx(expected, rel=case["rtol"], abs=floor), field
