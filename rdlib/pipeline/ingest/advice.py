"""What `rdlib check` can say of a study's specs, by trying each on the prepared rows."""

from collections.abc import Iterator
from typing import Any

from rdlib.checks.analysis import Analysis, Data
from rdlib.errors import RDError
from rdlib.methods.cluster_counts import few_clusters_note
from rdlib.methods.column_checks import labelled_codes_notes
from rdlib.methods.registry import METHODS
from rdlib.methods.steering import steering_notes
from rdlib.pipeline.config.model import Study
from rdlib.pipeline.ingest.preparation import Prepared


def advice(study: Study, prepared: Prepared) -> Iterator[str]:
    """Each note that names a better option, and each refusal, once, with the specs that get it."""
    frame = prepared.frame.copy(deep=False)
    frame.attrs["value_labels"] = prepared.value_labels
    data, specs_by_note = Data(frame), dict[str, list[str]]()
    for outcome in study.outcomes:
        about = f'For "{outcome}": ' if len(study.outcomes) > 1 else ""
        for name, options in study.spec_options().items():
            for note in _notes(data, {**options, "outcome": outcome}, about):
                specs_by_note.setdefault(note, []).append(name)
    for note, specs in specs_by_note.items():
        yield f"{note} ({', '.join(dict.fromkeys(specs))})"


def _notes(data: Data, options: dict[str, Any], about: str) -> Iterator[str]:
    """`about` names the outcome, for what depends on it."""
    try:
        analysis = Analysis.of(data, options)
        yield from labelled_codes_notes(data.frame, analysis.design.adjust_for)
        if not METHODS[analysis.spec.method].one_regression_se:  # it has no option to steer to
            return
        sample, fit = analysis.sample, analysis.fit()
    except RDError as error:
        yield f"{about}No estimate. {error}"
        return
    fields = {name: value for name, value in fit.result.record().items() if value is not None}
    few = few_clusters_note(fields, sample.second_clusters is not None)
    yield from (about + note for note in (*steering_notes(sample, analysis.spec, fit), *few))
