"""Whether a `subset` selects on an outcome, which hides attrition from its test."""

from collections.abc import Iterable, Mapping

from rdlib.io.expression_syntax import parse
from rdlib.io.names import tidy_name
from rdlib.methods.design_options import names
from rdlib.report.formats import listed
from rdlib.report.rows import CountRow
from rdlib.report.study import Study

_MOST_NAMES = 4


def selection_on_outcomes(study: Study) -> str:
    """What the study's subset and the leading spec's may hide; empty if nothing."""
    lead = study.main.spec
    subsets = {f"The subset of {study.the_spec(lead)}": study.specs[lead].get("subset")}
    if study.results[CountRow].where(step="dropped"):
        subsets = {"The study's subset": study.settings["subset"], **subsets}
    said = [
        f"{whose} depends on {read}."
        for whose, subset in subsets.items()
        if subset and (read := _outcomes_read(study, subset))
    ]
    if not said:
        return ""
    return (
        f"{' '.join(said)} That can remove observations that lack an outcome before they are "
        f"counted, so a {study.design.change_in('their share')} would go unseen. To test for one, "
        "keep them, with the outcome set to missing."
    )


def _outcomes_read(study: Study, subset: str) -> str:
    """In words, the outcomes on which `subset` depends, directly or by a common source."""
    settings, boundary = study.settings, study.results.boundary
    derive = settings["derive"]
    # A row that lacks one of these has no place on the running variable, whatever its outcome.
    placing = [*boundary["running"], boundary["assigned"]] if boundary else [settings["running"]]
    if isinstance(settings["cutoff"], str):
        placing.append(settings["cutoff"])
    read = _with_sources(parse(subset).columns, derive)
    others = read - _with_sources(placing, derive)

    direct, derived = [], []
    for outcome in names(settings["outcomes"]):
        if _key(outcome) in read:
            direct.append(study.label(outcome))
        elif others & _with_sources([outcome], derive):
            derived.append(study.label(outcome))
    parts = [listed(direct, _MOST_NAMES)] if direct else []
    if derived:
        parts.append(f"data used to derive {listed(derived, _MOST_NAMES)}")
    return ", and on ".join(parts)


def _with_sources(columns: Iterable[str], derive: Mapping[str, str]) -> set[str]:
    """The columns, and all from which they are derived. A formula sees only those before it."""
    found = set(map(_key, columns))
    for name, formula in reversed(list(derive.items())):
        if _key(name) in found:
            found.update(map(_key, parse(formula).columns))
    return found


def _key(column: str) -> str:
    """A file's columns are matched up to spaces and letter case."""
    return tidy_name(column).casefold()
