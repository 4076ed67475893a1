"""Warnings that stand beside the summary."""

from collections.abc import Iterator

from rdlib.report.findings import smoothness
from rdlib.report.findings.evidence import has_enough_rows
from rdlib.report.study import Study

LEE_CARD_CAUTION = (
    "The running variable is discrete, so a window cannot shrink towards the cutoff. Clustering "
    "by its values (Lee and Card 2008) does not mend that: Lee–Card intervals can undercover "
    "badly, often more than unclustered ones (Kolesár and Rothe 2018). Honest intervals hold "
    "whether or not it is discrete."
)


def top_warnings(study: Study) -> Iterator[str]:
    """What a reader of the summary alone must know."""
    results = study.results
    yield from results.facts["warnings"]
    for outcome, row in results.leads.items():
        if not has_enough_rows(row):
            yield (
                f"The estimate for {study.quoted(outcome)} rests on few rows, {row.n_left:,} left "
                f"of the cutoff and {row.n_right:,} right, so its interval may be too short."
            )
    yield from smoothness.warnings(study)
    for spec in results["estimates"].where(group=None, se="lee_card").by("spec"):
        yield f"“{spec}” uses Lee–Card standard errors, whose intervals can undercover."
