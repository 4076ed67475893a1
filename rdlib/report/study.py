"""A study as the report knows it: its results, and the config that led to them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from rdlib.io.store import Store
from rdlib.report.conditions import condition_in_words
from rdlib.report.design import Design
from rdlib.report.results import Results
from rdlib.report.rows import EstimateRow


@dataclass(frozen=True)
class Study:
    name: str
    results: Results
    settings: Mapping[str, Any]  # every key, with its default if the user left it out
    given: Mapping[str, Any]  # the keys that the user wrote
    specs: Mapping[str, Mapping[str, Any]]  # by name, the keyword arguments of rdlib.estimate

    @classmethod
    def of(
        cls,
        name: str,
        store: Store,
        study: Mapping[str, Any],
        config: Mapping[str, Any],
        specs: Mapping[str, Any],
    ) -> Self:
        keys = ("running", "treated_when", "labels", "level", "weak_first_stage", "main")
        spec_labels, subset_labels = (
            {name: spec[key] for name, spec in study["specs"].items() if spec[key]}
            for key in ("label", "subset_label")
        )
        results = Results(
            store,
            **{key: study[key] for key in keys},
            specs=specs,
            spec_labels=spec_labels,
            subset_labels=subset_labels,
            subset=study["subset"],
            subset_label=study["subset_label"],
        )
        return cls(name, results, study, config, specs)

    @property
    def title(self) -> str:
        return self.settings["title"] or self.name

    @property
    def main(self) -> EstimateRow:
        return self.results.headline

    @property
    def main_spec(self) -> str:
        """The spec that the user named, unless it failed for every outcome; else the headline's."""
        named = self.results.whole_sample.ok.where(spec=self.results.main)
        return named[0].spec if named else self.main.spec

    @property
    def treatment_column(self) -> str | None:
        """The headline's treatment or, if that is a reduced form, the study's."""
        named = [self.specs[self.main.spec], self.settings, *self.specs.values()]
        return next((options["treatment"] for options in named if options.get("treatment")), None)

    @property
    def design(self) -> Design:
        """That of the headline's spec. A reduced form does not make a fuzzy study sharp."""
        return replace(self.results.design(self.main.spec), fuzzy=self.treatment_column is not None)

    def estimate_the_same(self, spec: str, other: str) -> bool:
        """Whether two specs aim at one quantity, so that their estimates should agree."""
        keys = ("treatment", "subset")
        alike = all(self.specs[spec].get(key) == self.specs[other].get(key) for key in keys)
        return alike and self.results.design(spec) == self.results.design(other)

    def label(self, column: str, category: str | None = None) -> str:
        """For use within a sentence."""
        return self.results.term(column, category)

    def condition(self, expression: str) -> str:
        return condition_in_words(expression, self.label)

    def column(self, spec: str) -> str:
        """The spec's number in the main table, as in: (2)."""
        return f"({self.results.column_number(spec)})"

    def the_spec(self, spec: str) -> str:
        """For a sentence: "the robust specification", or by its column of the main table."""
        name = self.results.spec_term(spec)
        if re.fullmatch(r"[^\W\d][\w -]*", name):
            return f"the {name} specification"
        if name.isalnum() or "(" in name:  # the user's own number, or brackets would nest
            return f"specification {name}"
        return f"specification {self.results.column_number(spec)} ({name})"

    def relabelled(self, note: str) -> str:
        """A method's note, with the quoted columns' labels added. Its advice needs their names."""

        def labelled(match: re.Match[str]) -> str:
            label = self.label(match[1])
            return match[0] if label == match[1] else f"{label} ({match[0]})"

        return re.sub(r'"([^"]+)"', labelled, note)

    def treatment(self, row: EstimateRow) -> str:
        return self.label(self.specs[row.spec]["treatment"])
