"""Each covariate as an outcome, their joint test, attrition, and local randomisation's windows.

For a difference in discontinuities, also the change in the density.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

from pydantic import Field

from rdlib.methods.randomization.declaration import RANDOMIZATION
from rdlib.pipeline.config.keys import Section, key
from rdlib.pipeline.config.model import Study
from rdlib.pipeline.settings import specs_of, unique
from rdlib.pipeline.stage import Settings, Specs, Stage, Table

if TYPE_CHECKING:
    from rdlib.io.store import Store


class BalanceKeys(Section):
    """The balance tests."""

    attrition: bool = key("Test for a jump in missing outcomes.", True)
    joint: bool = key("Test the covariates jointly.", True)


class Keys(Study):
    balance: BalanceKeys = Field(default_factory=BalanceKeys)


def _settings(study: Keys) -> Settings:
    return {
        "specs": specs_of(study, "treatment", "initial_effect", "M", "adjust_for"),
        "covariates": unique(study.covariates),
        "attrition": unique(study.outcomes) if study.balance.attrition else [],
        "joint": study.balance.joint,
        "windows": _windows(study),
    }


def _windows(study: Keys) -> Settings:
    specs = specs_of(study, "treatment", "level", "power")
    own = {name: one for name, one in specs.items() if one.get("method") == RANDOMIZATION.name}
    return {"specs": own, "outcomes": unique(study.outcomes) if own else []}


def _planned(study: Keys) -> Iterator[str]:
    if study.covariates:
        yield f"balance ({', '.join(study.covariates)})"


STAGE = Stage(
    needs=("ingest",),
    tables=(
        Table("balance", ("spec", "kind", "covariate", "category"), disclosure="checks"),
        Table("period_share", ("spec",), since="1.1.0", disclosure="checks"),
        Table("joint_balance", ("spec",), disclosure="whole"),
        # Windows, and the bins of their means, differ by a few rows and end at single rows' values.
        Table("windows", ("spec",), place="h_right", since="1.1.0", disclosure="nothing"),
        Table("window_counts", ("spec",), since="1.1.0", disclosure="checks"),
        Table(
            "window_means",
            ("outcome", "spec", "side"),
            place="running_mean",
            since="1.1.0",
            disclosure="nothing",
        ),
    ),
    keys=Keys,
    settings=_settings,
    planned=_planned,
)


def run(
    store: "Store",
    *,
    specs: Specs,
    covariates: Sequence[str],
    attrition: Sequence[str],
    joint: bool,
    windows: Settings,
) -> None:
    from rdlib.checks.analysis import Analysis, Data
    from rdlib.checks.balance import BALANCE, balance_rows
    from rdlib.checks.period_share import SHARE, share_test
    from rdlib.checks.rows import attempt, table
    from rdlib.checks.wald import TEST
    from rdlib.pipeline.stored_rows import read_rows
    from rdlib.pipeline.tabulation.windows import write_windows

    data = Data(read_rows(store, specs.values(), *covariates, *attrition))
    # Each test puts its own column in the outcome's place.
    analyses = {name: Analysis.of(data, {**spec, "outcome": ""}) for name, spec in specs.items()}
    rows, tests = balance_rows(analyses, covariates, attrition, joint)
    store.write("balance", table(rows, {"spec": str, "group": str, **BALANCE}))
    store.write("joint_balance", table(tests, {"spec": str, **TEST}))
    shares = (
        attempt(partial(share_test, analysis), spec=name)
        for name, analysis in analyses.items()
        if analysis.design.difference is not None
    )
    store.write("period_share", table(shares, {"spec": str, **SHARE}))
    write_windows(store, covariates=covariates, **windows)
