"""`rdlib check`: every problem in a config and its data, and what a run would do."""

import sys
from collections.abc import Iterator
from pathlib import Path

from rdlib.errors import RDError, about_study
from rdlib.pipeline import settings
from rdlib.pipeline.config.loading import load_config
from rdlib.pipeline.config.model import Study
from rdlib.pipeline.ingest.preparation import Prepared, prepare, prepare_placebo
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
            prepared = prepare(**settings.ingest(study))
            if study.placebo_samples:
                prepare_placebo(**settings.ingest_placebo(study))
        except RDError as error:
            problems += about_study(name, str(error)).splitlines()
        else:
            print(f'Study "{name}"')
            for label, text in _findings(study, prepared):
                print(f"  {label:<9} {text}")
            print()
    if problems:
        count = f"{len(problems)} problem{'s' * (len(problems) > 1)}"
        print(*problems, f"Found {count}.", sep="\n", file=sys.stderr)
        return 1
    print("No problems found. Run the analysis with: snakemake --cores all")
    return 0


def _findings(study: Study, prepared: Prepared) -> Iterator[tuple[str, str]]:
    facts = prepared.facts
    yield "File", f"{study.data.path}: {', '.join(facts['how'])}"
    for step, reason, n in prepared.account.itertuples(index=False):
        detail = {"dropped": f": {reason}", "missing": f' "{reason}", kept for the other columns'}
        yield "Rows" * (step == "read"), f"{n:,} {step}{detail.get(step, '')}"
    for side in ("left", "right"):
        treated = ", treated" if (side == "right") == (">" in study.treated_when) else ""
        rows, distinct = facts["rows"][side], facts["distinct"][side]
        yield (
            side.title(),
            f'{rows:,} rows{treated}; {distinct:,} distinct values of "{study.running}"',
        )
    yield (
        "Design",
        _design(study, facts["looks"]) + "; discrete running variable" * facts["discrete"],
    )
    yield "Would run", f"{', '.join(study.outcomes)} under {', '.join(study.spec_options())}"
    yield "", ", ".join(_checks(study))
    yield from (("Warning", warning) for warning in facts["warnings"])


def _design(study: Study, looks: str) -> str:
    if study.treatment is None:
        return 'sharp, as no "treatment" is given'
    verb = "is fixed by" if looks == "sharp" else "varies within"
    return f'looks {looks}: "{study.treatment}" {verb} the side of the cutoff'


def _checks(study: Study) -> Iterator[str]:
    yield from ("sensitivity", "placebo cutoffs", "density tests")
    optional = {
        "balance": study.covariates,
        "subgroups": study.by,
        "placebo samples": study.placebo_samples,
    }
    yield from (f"{check} ({', '.join(names)})" for check, names in optional.items() if names)
