"""Whatever undermines an outcome's leading estimate, to stand beside it."""

import re
from collections.abc import Iterator

from rdlib.methods.registry import METHODS
from rdlib.report.findings.evidence import holds_if_discrete
from rdlib.report.findings.sorting import is_discrete
from rdlib.report.formats import sentence
from rdlib.report.rows import EstimateRow
from rdlib.report.study import Study

_FEWEST_OBSERVATIONS = 20  # on a side

# The notes of an estimate that only inform, or that the summary tells in its own words. Any other
# is a caveat, so that a method's new note cannot go unseen.
_ROUTINE_NOTES = re.compile(
    "|".join(
        (
            r"[\d,]+ rows? with a missing value[^.]* left out\.",
            r"Pooled over the cutoffs[^.]*\.",
            r"Only observations within \S+ of a cutoff[^.]*\.",
            r"[\d,]+ [^.]*alone in a level of a fixed effect[^.]*\.",
            r'"[^"]+" has mass points[^.]*\.',
            r"The treatment does not vary on one side[^.]*\.",
            r"The first stage is weak[^.]*\.",
            r"The covariates are balanced in all[^.]*\.",
            r"Lee–Card errors can undercover[^.]*\.",
        )
    )
)


def caveats(study: Study, outcome: str) -> list[str]:
    if (row := study.results.leads.get(outcome)) is None:
        return []
    return [
        *_main_failed(study, row),
        *_few_observations(row),
        *_discreteness(study, row),
        *_notes(study, row),
    ]


def _main_failed(study: Study, row: EstimateRow) -> Iterator[str]:
    results = study.results
    for main in results.estimates[row.outcome].where(spec=results.main, status="failed"):
        yield (
            f"The main specification, {results.spec_term(main.spec)}, gave no estimate, so "
            f"{study.the_spec(row.spec)} stands in for it. {study.relabelled(main.message)}"
        )


def _few_observations(row: EstimateRow) -> Iterator[str]:
    exact = METHODS[row.method].in_window  # a permutation test needs no large sample
    if min(row.n_left, row.n_right) < _FEWEST_OBSERVATIONS and not exact:
        yield (
            f"The estimate rests on few observations, {row.n_left:,} left of the cutoff and "
            f"{row.n_right:,} right, so its confidence interval may be too short."
        )


def _discreteness(study: Study, row: EstimateRow) -> Iterator[str]:
    results = study.results
    if not is_discrete(results) or holds_if_discrete(row):
        return
    kind = results.inference(row).kind
    text = f"The running variable is discrete, which this {kind} does not allow for."
    for other in results.estimates[row.outcome].ok:
        if holds_if_discrete(other) and study.estimate_the_same(other.spec, row.spec):
            shown = results.inference(other)
            yield (
                f"{text} {sentence(study.the_spec(other.spec))} does: its {shown.name} is "
                f"{shown.text(results.digits(row.outcome))}."
            )
            return
    yield f"{text} Add a specification of the method honest, which does."


def _notes(study: Study, row: EstimateRow) -> Iterator[str]:
    if text := " ".join(_ROUTINE_NOTES.sub("", row.notes or "").split()):
        yield study.relabelled(text)
