"""`rdlib check`: every problem in a config and its data, and what a run would do."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from rdlib.checks.analysis import Analysis, Data
from rdlib.errors import RDError, about_study
from rdlib.io.store import MemoryStore
from rdlib.pipeline.config.loading import load_config
from rdlib.pipeline.config.model import Study
from rdlib.pipeline.graph import STUDY_STAGES, stage_module
from rdlib.pipeline.ingest.advice import advice
from rdlib.pipeline.ingest.preparation import Prepared, prepare
from rdlib.pipeline.plan import require_data_apart


def check(config_path: Path) -> int:
    """Print the findings, and return the exit status. Nothing is written."""
    try:
        config = load_config(config_path)
        require_data_apart(config)
    except RDError as error:
        print(error, file=sys.stderr)
        return 1
    problems = []
    for name in config.names:
        problems += config.problems.get(name, [])
        if (study := config.readable.get(name)) is None:
            continue
        try:
            prepared = _read_data(study)
            print(f'Study "{name}"')
            for label, text in _findings(study, prepared):
                print(f"  {label:<9} {text}")
            print()
            if name not in config.problems:
                _require_estimates(study, prepared)
        except RDError as error:
            problems += about_study(name, str(error)).splitlines()
    if problems:
        count = "1 problem" if len(problems) == 1 else f"{len(problems)} problems"
        print(*problems, f"Found {count}.", sep="\n", file=sys.stderr)
        return 1
    print("No problems found. Run the analysis with: snakemake --cores all")
    return 0


def _read_data(study: Study) -> Prepared:
    """Try every stage that reads the user's data, and give the study's own rows."""
    prepared = prepare(**STUDY_STAGES["ingest"].settings(study))
    for name, stage in STUDY_STAGES.items():
        if name != "ingest" and stage.reads_data and stage.applies(study):
            stage_module(name).run(MemoryStore(), **stage.settings(study))
    return prepared


def _require_estimates(study: Study, prepared: Prepared) -> None:
    """Raise the error with which a run would stop, if an outcome can get no estimate."""
    data, specs = Data(prepared.frame), study.spec_options().values()
    if all(any(_estimates(data, spec, outcome) for spec in specs) for outcome in study.outcomes):
        return
    store = MemoryStore()  # a subgroup may still have one, so the stages decide
    for name in ("ingest", "bandwidths", "estimates"):
        stage_module(name).run(store, **STUDY_STAGES[name].settings(study))


def _estimates(data: Data, spec: dict[str, Any], outcome: str) -> bool:
    try:
        Analysis.of(data, {**spec, "outcome": outcome}).estimate()
    except RDError:
        return False
    return True


def _findings(study: Study, prepared: Prepared) -> Iterator[tuple[str, str]]:
    facts = prepared.facts
    yield "File", f"{study.data.path}: {', '.join(facts['how'])}"
    for step, reason, n in prepared.account.itertuples(index=False):
        detail = {"dropped": f": {reason}", "missing": f' "{reason}", kept for the other columns'}
        yield "Rows" if step == "read" else "", f"{n:,} {step}{detail.get(step, '')}"
    noun = "rows" if study.frequency is None else "observations"
    for side in ("left", "right"):
        treated = ", treated" if (side == "right") == (">" in study.treated_when) else ""
        rows, distinct = facts["rows"][side], facts["distinct"][side]
        yield (
            side.title(),
            f'{rows:,} {noun}{treated}; {distinct:,} distinct values of "{study.running_column}"',
        )
    if isinstance(study.cutoff, list) and len(study.cutoff) > 1:
        yield "", "within half the smallest gap between the cutoffs"
    design = _design(study, facts["looks"])
    yield "Design", f"{design}; discrete running variable" if facts["discrete"] else design
    yield "Would run", f"{', '.join(study.outcomes)} under {', '.join(study.spec_options())}"
    stages = [stage for stage in STUDY_STAGES.values() if stage.applies(study)]
    yield "", ", ".join(check for stage in stages for check in stage.planned(study))
    beside_the_point = [] if _needs_a_jump(study) else facts["forecasts"]
    yield from (("Warning", text) for text in facts["warnings"] if text not in beside_the_point)
    yield from (("Warning", warning) for warning in advice(study, prepared))


def _needs_a_jump(study: Study) -> bool:
    """A kink's treatment only bends at the cutoff."""
    specs = study.spec_options().values()
    return any(spec.get("treatment") and not spec.get("derivative") for spec in specs)


def _design(study: Study, looks: str) -> str:
    if study.treatment is None:
        return 'sharp, as no "treatment" is given'
    verb = "is fixed by" if looks == "sharp" else "varies within"
    return f'looks {looks}: "{study.treatment}" {verb} the side of the cutoff'
