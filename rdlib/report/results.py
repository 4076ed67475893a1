"""A study's stored tables, with its labels, and the choice of the estimate that leads."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, cast

from rdlib.io.store import Store
from rdlib.methods.leading import in_leading_order
from rdlib.report.axis import Axis
from rdlib.report.conditions import condition_in_words
from rdlib.report.design import Design, period_name
from rdlib.report.formats import Digits, heading, sentence
from rdlib.report.inference import Inference
from rdlib.report.names import file_stems
from rdlib.report.records import R, Row, Rows, distinct
from rdlib.report.rows import BoundaryFacts, CountRow, Effect, EstimateRow, Facts

_REDUCED_FORM = "reduced form"
_INITIALS = ("2sls", "bme", "cct", "cer", "cv", "fe", "ik", "itt", "iv", "mse", "ols", "rd")


@dataclass(frozen=True)
class Results:
    store: Store
    running: str
    treated_when: str
    labels: Mapping[str, str]
    level: float
    weak_first_stage: float
    specs: Mapping[str, Mapping[str, Any]]  # by name, the keyword arguments of rdlib.estimate
    main: str | None  # the spec that the user chose to lead
    spec_labels: Mapping[str, str]
    subset_labels: Mapping[str, str]  # by spec
    subset: str | None  # the study's own
    subset_label: str | None
    _tables: dict[type[Row], Rows[Any]] = field(default_factory=dict, init=False, repr=False)

    def __getitem__(self, kind: type[R]) -> Rows[R]:
        """The stored table whose rows are of this kind."""
        if kind not in self._tables:
            self._tables[kind] = Rows(kind(**row) for row in self.store.records(kind.table))
        return self._tables[kind]

    @cached_property
    def facts(self) -> Facts:
        return cast(Facts, self.store.facts(CountRow.table))

    @property
    def boundary(self) -> BoundaryFacts | None:
        """None unless the config states a boundary design."""
        return self.facts.get("boundary")

    @cached_property
    def axis(self) -> Axis:
        facts, name = self.facts, self.label(self.running)
        return Axis(name, facts["cutoff"], self.treated_when, facts["dated"], facts["pooled"])

    def design(self, spec: str) -> Design:
        return replace(Design.of(self.specs[spec]), boundary=self.boundary is not None)

    def is_fuzzy(self, row: EstimateRow) -> bool:
        return self.design(row.spec).fuzzy

    def is_reduced_form(self, row: EstimateRow) -> bool:
        """Whether the row's spec leaves out a treatment that the study has."""
        return bool(self.facts["treatments"]) and not self.is_fuzzy(row)

    def is_dose(self, treatment: str) -> bool:
        """Whether the column holds other values than 0 and 1."""
        return self.facts["treatments"][treatment] == "dose"

    def has_dose(self, row: EstimateRow) -> bool:
        return self.is_fuzzy(row) and self.is_dose(self.specs[row.spec]["treatment"])

    def is_weak(self, row: Effect) -> bool:
        return row.is_weak(self.weak_first_stage)

    def inference(self, row: Effect) -> Inference:
        """The one source of the confidence set and p-value of an estimate that did not fail."""
        return row.inference(self.weak_first_stage)

    def term(self, column: str, category: str | None = None) -> str:
        """A column's name within a sentence, as written: only its author knows a proper noun."""
        term = self.labels.get(column) or self.facts["variable_labels"].get(column) or column
        return term if category is None else f"{term}: {category}"

    def label(self, column: str, category: str | None = None) -> str:
        """A column's name where it starts a heading, a cell or an axis."""
        term = self.term(column, category)
        is_labelled = self.labels.get(column) or self.term(column) != column
        return heading(term) if is_labelled else term

    @property
    def sample(self) -> str | None:
        """The rows of a study with a subset, as in: observations with age > 50."""
        return self._rows_in_words(self.subset, self.subset_label)

    def subsample(self, spec: str) -> str | None:
        """The same, for a spec with a subset of its own."""
        return self._rows_in_words(self.specs[spec].get("subset"), self.subset_labels.get(spec))

    def _rows_in_words(self, subset: str | None, label: str | None) -> str | None:
        if not subset:
            return None
        return label or f"observations with {condition_in_words(subset, self.term)}"

    def period(self, column: str, value: int) -> str:
        """One of the two periods of a difference."""
        return period_name(column, self.term(column), value)

    def column_number(self, spec: str) -> int:
        """In the main table."""
        return list(self.specs).index(spec) + 1

    def own_name(self, spec: str) -> str:
        """The spec's label, or else what it is or its key. Other specs may share it."""
        if label := self.spec_labels.get(spec):
            return label
        if self.facts["treatments"] and not self.design(spec).fuzzy:
            return _REDUCED_FORM
        return spec.replace("_", " ")

    def spec_heading(self, spec: str) -> str:
        """The same, to stand over its column."""
        name = self.own_name(spec)
        if spec in self.spec_labels:
            return name
        return sentence(" ".join(w.upper() if w in _INITIALS else w for w in name.split(" ")))

    def spec_term(self, spec: str) -> str:
        """Within a sentence; with its column of the main table, if another spec has that name."""
        return self._told_apart(spec, self.own_name(spec))

    def spec_name(self, spec: str) -> str:
        """The same, where it starts a heading, a cell or a panel's title."""
        return self._told_apart(spec, heading(self.spec_heading(spec)))

    def _told_apart(self, spec: str, name: str) -> str:
        others = (self.own_name(other).casefold() for other in self.specs if other != spec)
        return f"{name} (column {self.column_number(spec)})" if name.casefold() in others else name

    def spec_label(self, row: EstimateRow) -> str:
        """To start a line: the spec's name, and what it estimates if that is unusual."""
        name, kind = self.spec_name(row.spec), self._unusual_kind(row)
        if not kind or (kind == _REDUCED_FORM and kind in name.lower()):
            return name
        return f"{name}, {kind}" if name.endswith(")") else f"{name} ({kind})"

    def _unusual_kind(self, row: EstimateRow) -> str:
        if row.status != "ok" or row.outcome not in self.leads:
            return ""
        if self.is_reduced_form(row):
            return _REDUCED_FORM
        own, usual = self.design(row.spec), self.design(self.leads[row.outcome].spec)
        if own.difference != usual.difference:
            return "difference" if own.difference else "one jump"
        if own.derivative != usual.derivative:
            return "kink" if own.kink else "jump"
        if own.in_window != usual.in_window:
            return "in its window" if own.in_window else "at the cutoff"
        return ""

    @cached_property
    def whole_sample(self) -> Rows[EstimateRow]:
        """Each outcome's and spec's estimate from all rows, not from a group."""
        return self[EstimateRow].where(group=None)

    @cached_property
    def estimates(self) -> dict[str, Rows[EstimateRow]]:
        """The estimates for the whole sample, by outcome."""
        return self.whole_sample.by("outcome")

    @cached_property
    def leads(self) -> dict[str, EstimateRow]:
        """By outcome, the estimate that the report leads with, if any spec has one."""
        return {name: self._lead(rows.ok) for name, rows in self.estimates.items() if rows.ok}

    @property
    def headline(self) -> EstimateRow:
        """The leading estimate of the first outcome; if only groups have one, the first group's."""
        return (*self.leads.values(), *self[EstimateRow].ok)[0]

    def _lead(self, rows: Rows[EstimateRow]) -> EstimateRow:
        order = in_leading_order(self.specs, self.main)
        return min(rows, key=lambda row: order.index(row.spec))

    def has_one_design(self, outcome: str) -> bool:
        """Whether all the outcome's estimates are of one quantity, and so on one scale."""
        return len({self.design(row.spec) for row in self.estimates[outcome].ok}) == 1

    @cached_property
    def stems(self) -> dict[str, str]:
        """Each outcome's and grouping's part in a file name."""
        groupings = distinct(row.grouping for row in self[EstimateRow])
        return file_stems([*self.estimates, *groupings])

    def digits(self, outcome: str) -> Digits:
        """One precision for all that is said about an outcome."""
        rows = self.estimates[outcome].ok or self[EstimateRow].where(outcome=outcome).ok
        errors = sorted(row.std_error for row in rows)
        return Digits.for_error(min(errors[(len(errors) - 1) // 2], 3 * errors[0]))

    def count(self, step: str) -> int:
        """Of the file's rows that were "read", or "kept"."""
        return self[CountRow].where(step=step)[0].n
