"""Which columns of the main table lose observations that other columns keep, and why."""

from collections.abc import Iterator, Sequence

from rdlib.methods.design_options import named_columns
from rdlib.report.formats import listed
from rdlib.report.rows import CountRow
from rdlib.report.study import Study


def losses(study: Study, specs: Sequence[str]) -> dict[str, str]:
    """For each spec that does, words to follow "observations with"."""
    found = {spec: " or ".join(_causes(study, spec, specs)) for spec in specs}
    return {spec: causes for spec, causes in found.items() if causes}


def losses_note(study: Study, lost: dict[str, str]) -> str:
    sentences = []
    for causes in dict.fromkeys(lost.values()):
        columns = [study.column(spec) for spec, own in lost.items() if own == causes]
        subject = "Column {} leaves" if len(columns) == 1 else "Columns {} leave"
        opening = subject.format(listed(columns, most=len(columns)))
        sentences.append(f"{opening} out observations with {causes}.")
    return " ".join(sentences)


def _causes(study: Study, spec: str, specs: Sequence[str]) -> Iterator[str]:
    results, options, dropped = study.results, study.specs[spec], _dropped(study, spec)
    missing = {row.reason: row.n for row in results[CountRow].where(step="missing") if row.n}
    # The file's counts are of all its rows.
    countable = not options.get("subset") and not options.get("frequency")
    of_all = f"{results.count('kept'):,}"

    def without(column: str) -> list[str]:
        return [other for other in specs if column not in _needs(study, other)]

    def on_the_same_rows(others: Sequence[str]) -> list[dict[str, int]]:
        alike = (one for one in others if study.specs[one].get("subset") == options.get("subset"))
        return [_dropped(study, one) for one in alike]

    if not any(dropped.values()):
        return
    costly = [
        column
        for column in _needs(study, spec)
        if column in missing and without(column)
        if not any(_loses_the_same(study, spec, other, missing) for other in without(column))
    ]
    for column in costly:
        count = f" ({missing[column]:,} of {of_all})" if countable else ""
        yield f"missing {study.label(column)}{count}"
    if not costly and (weights := options.get("weights")):
        for theirs in on_the_same_rows(without(weights)):
            if any(count > theirs.get(outcome, count) for outcome, count in dropped.items()):
                yield "zero weight"
                return


def _loses_the_same(study: Study, spec: str, other: str, missing: dict[str, int]) -> bool:
    """As where a control is missing only if the outcome is."""
    own, theirs = (missing.keys() & _needs(study, one) for one in (spec, other))
    alike = study.specs[spec].get("subset") == study.specs[other].get("subset")
    return alike and theirs <= own and _dropped(study, spec) == _dropped(study, other)


def _needs(study: Study, spec: str) -> Sequence[str]:
    return named_columns(study.specs[spec])


def _dropped(study: Study, spec: str) -> dict[str, int]:
    """By outcome, the observations that were incomplete."""
    rows = study.results.whole_sample.ok.where(spec=spec)
    return {row.outcome: row.n_dropped for row in rows}
