"""Each covariate as an outcome, their joint test, and attrition."""

from collections.abc import Sequence
from pathlib import Path

from rdlib.checks.analysis import Analysis, Data
from rdlib.checks.balance import BALANCE, balance_rows
from rdlib.checks.rows import table
from rdlib.checks.wald import TEST
from rdlib.io.parquet import write_table
from rdlib.pipeline.analyses import Specs
from rdlib.pipeline.stored_rows import read_rows


def run(
    folder: Path, *, specs: Specs, covariates: Sequence[str], attrition: Sequence[str], joint: bool
) -> None:
    data = Data(read_rows(folder / "data.parquet", specs.values(), *covariates, *attrition))
    # Each test puts its own column in the outcome's place.
    analyses = {name: Analysis.of(data, {**spec, "outcome": ""}) for name, spec in specs.items()}
    rows, tests = balance_rows(analyses, covariates, attrition, joint)
    write_table(table(rows, {"spec": str, "group": str, **BALANCE}), folder / "balance.parquet")
    write_table(table(tests, {"spec": str, **TEST}), folder / "joint_balance.parquet")
