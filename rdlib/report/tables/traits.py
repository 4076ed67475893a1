"""How the columns of the main table were estimated: a row where they differ, or else a phrase."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from rdlib.methods.design_options import names
from rdlib.methods.registry import RULES
from rdlib.report.conditions import condition_in_words
from rdlib.report.formats import ABSENT, heading, listed, number, sentence
from rdlib.report.rows import EstimateRow
from rdlib.report.study import Study
from rdlib.report.tables.samples import losses, losses_note

_METHODS = {"bme": "Bounded misspecification", "randomization": "Local randomisation"}
_KERNELS = {"epanechnikov": "an Epanechnikov", "optimal": "the optimal"}
_ORDERS = {0: "constant", 1: "linear", 2: "quadratic", 3: "cubic"}
_HC = ("hc0", "hc1", "hc2", "hc3")
_ERRORS = {
    "nn": "nearest-neighbour",
    "plugin": "plug-in",
    "lee_card": "Lee–Card",
    "hac": "HAC",
    "conley": "Conley",
}


class Trait(NamedTuple):
    label: str
    cells: list[str]  # one for each column
    phrase: str  # completes "All columns use", if they agree; empty if that goes without saying
    legend: str = ""  # a sentence for the note, if they differ
    remark: str = ""  # and one if they agree

    @property
    def differs(self) -> bool:
        return len(set(self.cells)) > 1


def traits(study: Study, columns: Sequence[EstimateRow]) -> Iterator[Trait]:
    """`columns` holds one estimate of each spec."""
    first, options = columns[0], [study.specs[row.spec] for row in columns]

    def of_rows(cell: Callable[[EstimateRow], str]) -> list[str]:
        return [sentence(cell(row)) for row in columns]

    def of_option(name: str, cell: Callable[..., str], otherwise: str) -> list[str]:
        return [cell(own[name]) if own.get(name) else otherwise for own in options]

    yield Trait("Method", of_rows(lambda row: _METHODS.get(row.method, row.method)), "")
    yield _periods(study, [own.get("difference") for own in options])
    local = "" if any(row.selector == "all" for row in columns) else "local "
    yield Trait("Polynomial", of_rows(_order), f"{local}{_order(first)} fits")
    shared = of_option("common_slope", lambda _: "Yes", "No")
    orders = {row.order for row, cell in zip(columns, shared, strict=True) if cell == "Yes"}
    what = "slope" if orders == {1} else "polynomial"
    yield Trait(f"Common {what}", shared, f"a common {what} for both sides" if orders else "")
    kernels = of_rows(lambda row: row.kernel)
    kernel = _KERNELS.get(first.kernel, f"a {first.kernel}")
    yield Trait("Kernel", kernels, f"{kernel} kernel")
    yield from _bandwidth_rule(study, columns)
    donuts = of_option("donut", lambda size: number(size, year=False), ABSENT)
    yield Trait("Donut", donuts, "" if donuts[0] == ABSENT else f"a donut of {donuts[0]}")

    yield from _controls(study, [names(own.get("adjust_for")) for own in options])
    effects = [names(own.get("fixed_effects")) for own in options]
    for name in names(name for own in effects for name in own):
        label, phrase = (f"{one(name)} fixed effects" for one in (study.results.label, study.label))
        yield Trait(label, [_yes_if(name in own) for own in effects], phrase)
    weights = of_option("weights", study.label, ABSENT)
    phrase = "" if weights[0] == ABSENT else f"{weights[0]} as weights"
    yield Trait("Weights", of_option("weights", study.results.label, ABSENT), phrase)

    yield Trait("Standard errors", of_rows(_errors), "")
    yield Trait("Clustered by", [heading(_clusters(study, row)) or ABSENT for row in columns], "")
    yield sample(study, [row.spec for row in columns])


def shared_errors(study: Study, columns: Sequence[EstimateRow]) -> str:
    """As much as is true of every column, as in: CR1 standard errors, clustered by school,"""
    text, kind = "standard errors", _errors(columns[0])
    if len(set(map(_errors, columns))) == 1:
        kind = f"heteroskedasticity-robust ({kind})" if columns[0].se in _HC else kind
        text = f"{kind} {text}"
    clusters, *others = {_clusters(study, row) for row in columns}
    return f"{text}, clustered by {clusters}," if clusters and not others else text


def _clusters(study: Study, row: EstimateRow) -> str:
    return listed(map(study.label, names(study.specs[row.spec].get("cluster"))))


def _periods(study: Study, columns: Sequence[str | None]) -> Trait:
    results, remark = study.results, ""
    if columns[0]:
        zero, one = (results.period(columns[0], value) for value in (0, 1))
        remark = f"The change is from {zero} to {one}."
    cells = [results.label(column) if column else ABSENT for column in columns]
    return Trait("Difference by", cells, "", remark=remark)


def sample(study: Study, specs: Sequence[str]) -> Trait:
    results, lost = study.results, losses(study, specs)

    def cell(spec: str) -> str:
        if not (subset := study.specs[spec].get("subset")):
            return "Complete cases" if spec in lost else "All"
        text = heading(results.subset_labels.get(spec) or condition_in_words(subset, results.term))
        return f"{text}, complete cases" if spec in lost else text

    subsample, legend = results.subsample(specs[0]), losses_note(study, lost)
    remark = f"All estimates are restricted to {subsample}. {legend}" if subsample else legend
    return Trait("Sample", list(map(cell, specs)), "", legend, remark.strip())


def _yes_if(holds: bool) -> str:
    return "Yes" if holds else "No"


def _order(row: EstimateRow) -> str:
    return _ORDERS.get(row.order, f"degree-{row.order}")


def _errors(row: EstimateRow) -> str:
    return _ERRORS.get(row.se, row.se.upper())


def _bandwidth_rule(study: Study, columns: Sequence[EstimateRow]) -> Iterator[Trait]:
    """Nothing is said where no column's bandwidth was chosen from the data."""

    def rule(row: EstimateRow) -> str:
        if lender := study.settings["specs"].get(row.spec, {}).get("bandwidth_of"):
            return f"As in {study.column(lender)}"
        named = RULES[row.selector]
        return named.label.removesuffix(" (mserd)") if named.phrase else "Fixed"

    rules = list(map(rule, columns))
    phrase = (
        "" if rules[0] == "Fixed" else f"a bandwidth chosen {RULES[columns[0].selector].phrase}"
    )
    yield Trait("Bandwidth choice", rules, phrase)


def _controls(study: Study, by_column: Sequence[Sequence[str]]) -> Iterator[Trait]:
    """Controls that are always used together share a row."""
    sets: dict[tuple[bool, ...], list[str]] = {}
    for name in names(name for own in by_column for name in own):
        sets.setdefault(tuple(name in own for own in by_column), []).append(study.label(name))
    varying = [used for used in sets if not all(used)]
    # Among several rows, one that stands for a single control names it.
    named = [used for used in varying if len(varying) > 1 and len(sets[used]) == 1]
    unnamed = [used for used in varying if used not in named]
    for used, labels in sets.items():
        text, cells = listed(labels, most=len(labels)), list(map(_yes_if, used))
        if used in named:
            yield Trait(f"Control: {text}", cells, "")
            continue
        title = "Controls" if len(unnamed) == len(sets) else "Further controls"
        if len(unnamed) > 1 and used in unnamed:
            title += f", set {unnamed.index(used) + 1}"
        yield Trait(title, cells, "", f"{title}: {text}.", f"All estimates control for {text}.")
