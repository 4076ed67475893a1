"""What is wrong with a study whose keys are each well formed. No data are read."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from rdlib.checks.density.options import BinomialOptions, CjmOptions, McCraryOptions
from rdlib.checks.options import MAX_GROUPS
from rdlib.errors import RDError
from rdlib.io.expression_syntax import parse
from rdlib.io.options import ReadOptions
from rdlib.methods.binning.options import BinOptions
from rdlib.methods.spec import FEATURES, SPEC_OPTIONS, make_spec, share
from rdlib.pipeline.config.model import Study


def inconsistencies(study: Study) -> list[str]:
    problems = list(_clashing_roles(study))
    for key, check in _checks(study):
        try:
            check()
        except RDError as error:
            # A fault in the study's own level or power would otherwise recur in every spec.
            if not any(problem.endswith(str(error)) for problem in problems):
                problems += [f"in {key}: {line}" for line in str(error).splitlines()]
    return problems


def _checks(study: Study) -> Iterator[tuple[str, Callable[[], Any]]]:
    """The library's own validation of each part, so that YAML and Python agree."""
    reading = {key: value for key, value in study.data.chosen().items() if key != "path"}
    yield "data", partial(ReadOptions, **reading)
    yield "level", partial(share, "level", study.level)
    yield "power", partial(share, "power", study.power)
    yield "bins", partial(BinOptions, **study.bins.chosen())
    yield "density.mccrary", partial(McCraryOptions, **study.density.mccrary.chosen())
    yield "density.cjm", partial(CjmOptions, **study.density.cjm.chosen())
    yield "density.binomial", partial(BinomialOptions, **study.density.binomial.chosen())
    if study.subset is not None:
        yield "subset", partial(parse, study.subset)
    for key, expressions in (("derive", study.derive), ("placebo_samples", study.placebo_samples)):
        for name, text in expressions.items():
            yield f"{key}.{name}", partial(parse, text)
    for name, options in study.spec_options().items():
        features = [feature for feature in FEATURES if options.get(feature)]
        own = {key: options[key] for key in SPEC_OPTIONS if key in options}
        yield f"specs.{name}", partial(make_spec, own, features)


def _clashing_roles(study: Study) -> Iterator[str]:
    controls = {name for spec in study.specs.values() for name in spec.adjust_for}
    others = {
        "running": {study.running},
        "covariates": set(study.covariates),
        "adjust_for": controls,
    }
    for key, names in others.items():
        for name in sorted(names.intersection(study.outcomes)):
            yield f'"{name}" is in both "outcomes" and "{key}". Remove it from one of them.'
    if study.running in study.covariates:
        yield f'"{study.running}" is the running variable. Remove it from "covariates".'
    if isinstance(study.cutoff, list) and not 0 < len(study.cutoff) <= MAX_GROUPS:
        yield f'"cutoff" must list from 1 to {MAX_GROUPS} cutoffs.'
