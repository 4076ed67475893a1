"""The part of a study's config that each stage reads: the keyword arguments of its `run`.

A stage is given nothing else, and reruns when these change. So each holds all that can affect the
stage's results and no more, as plain values.
"""

from collections.abc import Callable
from datetime import date
from typing import Any

from rdlib.pipeline.config.model import Study

Settings = dict[str, Any]


def _unique(names: list[str]) -> list[str]:
    return list(dict.fromkeys(names))


def _axis(study: Study) -> Settings:
    return study.model_dump(mode="json", include={"running", "cutoff", "treated_when"})


def _specs(study: Study, *ignored: str) -> dict[str, Settings]:
    return {
        name: {key: value for key, value in options.items() if key not in ignored}
        for name, options in study.spec_options().items()
    }


def _analyses(study: Study, *ignored: str) -> Settings:
    return {"outcomes": _unique(study.outcomes), "specs": _specs(study, *ignored)}


def _roles(study: Study) -> dict[str, list[str]]:
    """The columns in use, by the part that they play."""

    def named(key: str) -> set[str]:
        return {getattr(part, key) for part in (study, *study.specs.values())} - {None}

    controls = {name for spec in study.specs.values() for name in spec.adjust_for}
    is_column = not isinstance(study.cutoff, float | date | list)
    roles = {
        "cutoff": {str(study.cutoff)} if is_column else set(),
        "outcomes": set(study.outcomes),
        "treatment": named("treatment"),
        "weights": named("weights"),
        "cluster": named("cluster"),
        "covariates": {*study.covariates, *controls},
        "by": set(study.by),
    }
    return {"running": [study.running], **{role: sorted(names) for role, names in roles.items()}}


def _source(study: Study) -> Settings:
    return {
        "data": study.data.chosen(),
        "axis": _axis(study),
        "roles": _roles(study),
        "derive": study.derive,
    }


def ingest(study: Study) -> Settings:
    return {**_source(study), "subset": study.subset}


def ingest_placebo(study: Study) -> Settings:
    return {**_source(study), "samples": study.placebo_samples}


def bins(study: Study) -> Settings:
    return {
        "axis": _axis(study),
        "outcomes": _unique(study.outcomes),
        "treatment": study.treatment,
        "covariates": _unique(study.covariates),
        "weights": study.weights,
        "level": study.level,
        "options": study.bins.chosen(),
        "smallest_bin": study.smallest_bin,
    }


def bandwidths(study: Study) -> Settings:
    return _analyses(study, "power")


def estimates(study: Study) -> Settings:
    compared = study.treatment is not None and study.unconfoundedness
    columns = {"treatment": study.treatment, "cluster": study.cluster, "weights": study.weights}
    comparison = {**_axis(study), **columns, "level": study.level}
    return {
        **_analyses(study),
        "by": _unique(study.by),
        "comparison": comparison if compared else None,
        "smallest_bin": study.smallest_bin if compared else 1,
    }


def sensitivity(study: Study) -> Settings:
    variations = study.sensitivity.model_dump(mode="json")
    return {**_analyses(study), "covariates": _unique(study.covariates), "variations": variations}


def placebo(study: Study) -> Settings:
    return {
        "outcomes": _unique(study.outcomes),
        "specs": _sharp(_specs(study, "treatment", "initial_effect")),
        "sweep": study.placebo.sweep,
        "scan": study.placebo.scan,
        "samples": list(study.placebo_samples),
    }


def _sharp(specs: dict[str, Settings]) -> dict[str, Settings]:
    """Without the treatment's M, which a sharp test does not read."""
    return {
        name: {**options, "M": options["M"][0]} if isinstance(options.get("M"), list) else options
        for name, options in specs.items()
    }


def balance(study: Study) -> Settings:
    return {
        "specs": _specs(study, "treatment", "initial_effect", "M", "adjust_for"),
        "covariates": _unique(study.covariates),
        "attrition": _unique(study.outcomes) if study.balance.attrition else [],
        "joint": study.balance.joint,
    }


def density(study: Study) -> Settings:
    return {
        "axis": _axis(study),
        "mccrary": study.density.mccrary.chosen(),
        "cjm": study.density.cjm.chosen(),
        "binomial": study.density.binomial.chosen(),
        "level": study.level,
        "smallest_bin": study.smallest_bin,
    }


def plots(study: Study) -> Settings:
    keys = {"running", "treated_when", "labels", "level", "weak_first_stage"}
    return study.model_dump(mode="json", include=keys)


def report(study: Study) -> Settings:
    return {"study": study.model_dump(mode="json"), "config": study.given(), "specs": _specs(study)}


STAGE_SETTINGS: dict[str, Callable[[Study], Settings]] = {
    stage.__name__: stage
    for stage in (
        ingest,
        ingest_placebo,
        bins,
        bandwidths,
        estimates,
        sensitivity,
        placebo,
        balance,
        density,
        plots,
        report,
    )
}
