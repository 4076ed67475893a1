"""Estimates at false cutoffs, and in the falsification samples."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from pydantic import Field

from rdlib.checks import options as checks
from rdlib.pipeline.config.keys import Count, Place, Section, Several, key
from rdlib.pipeline.settings import specs_of, unique
from rdlib.pipeline.stage import Settings, Specs, Stage, Table
from rdlib.pipeline.stages import ingest_placebo

if TYPE_CHECKING:
    from rdlib.io.store import Store


class PlaceboKeys(Section):
    """False cutoffs."""

    cutoffs: Several[Place] = key("False cutoffs of your own.", [])
    sweep: Count = key("Quantiles of each side to try, beside its median.", checks.SWEEP)
    scan: bool = key("Also test each side where it looks most like it jumps.", True)


class Keys(ingest_placebo.Keys):
    placebo: PlaceboKeys = Field(default_factory=PlaceboKeys)


def _settings(study: Keys) -> Settings:
    specs = specs_of(study, "treatment", "initial_effect")
    for options in specs.values():
        if isinstance(options.get("M"), list):  # a sharp test has no use for the treatment's M
            options["M"] = options["M"][0]
    return {
        "outcomes": unique(study.outcomes),
        "specs": specs,
        "cutoffs": study.placebo.model_dump(mode="json")["cutoffs"],
        "sweep": study.placebo.sweep,
        "scan": study.placebo.scan,
        "samples": list(study.placebo_samples),
    }


STAGE = Stage(
    needs=("ingest", "ingest_placebo"),
    tables=(
        Table(
            "placebo", ("outcome", "spec", "kind", "sample"), place="cutoff", disclosure="checks"
        ),
    ),
    keys=Keys,
    settings=_settings,
    planned=lambda study: ["placebo cutoffs"],
)


def run(
    store: "Store",
    *,
    outcomes: Sequence[str],
    specs: Specs,
    cutoffs: Sequence[float | str],
    sweep: int,
    scan: bool,
    samples: Sequence[str],
) -> None:
    from rdlib.checks.analysis import Data
    from rdlib.checks.placebo import PLACEBO, false_cutoff_rows, falsification_row, places_of
    from rdlib.checks.rows import Row, table
    from rdlib.pipeline.analyses import KEYS, analyses
    from rdlib.pipeline.stored_rows import read_rows

    data = Data(read_rows(store, specs.values(), *outcomes))
    elsewhere: dict[str, Data] = {}
    if marks := {name: ingest_placebo.mark(name) for name in samples}:
        frame = read_rows(store, specs.values(), *outcomes, *marks.values(), table="placebo_data")
        elsewhere = {name: Data(frame, frame[mark].to_numpy()) for name, mark in marks.items()}

    rows: list[Row] = []
    for keys, analysis in analyses(data, outcomes, specs):
        chosen = places_of(cutoffs, data.frame, analysis.design)
        rows += [{**keys, **row} for row in false_cutoff_rows(analysis, sweep, scan, chosen)]
        rows += [{**keys, **falsification_row(analysis, *sample)} for sample in elsewhere.items()]
    store.write("placebo", table(rows, {**KEYS, **PLACEBO}))
