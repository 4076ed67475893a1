"""What is wrong with a study whose keys are each well formed. No data are read."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from rdlib.checks.density.options import BinomialOptions, CjmOptions, McCraryOptions
from rdlib.errors import RDError
from rdlib.io.expression_syntax import parse
from rdlib.io.options import ReadOptions
from rdlib.methods.binning.options import BinOptions
from rdlib.methods.spec import FEATURES, SPEC_OPTIONS, make_spec
from rdlib.methods.values import share
from rdlib.pipeline.config.model import Study

_Checks = Iterator[tuple[str, Callable[[], Any]]]


def data_problems(study: Study) -> list[str]:
    """Faults in the keys that say which rows and columns to read."""
    return _failures(_data_checks(study))


def analysis_problems(study: Study) -> list[str]:
    return [*_clashing_roles(study), *_failures(_analysis_checks(study))]


def _failures(checks: _Checks) -> list[str]:
    """Run the library's own validation of each part, so that YAML and Python agree."""
    problems: dict[str, str] = {}  # by message: a fault in "level" would recur in every spec
    for key, check in checks:
        try:
            check()
        except RDError as error:
            for line in str(error).splitlines():
                problems.setdefault(line, f"in {key}: {line}")
    return list(problems.values())


def _data_checks(study: Study) -> _Checks:
    reading = {key: value for key, value in study.data.chosen().items() if key != "path"}
    yield "data", partial(ReadOptions, **reading)
    if study.subset is not None:
        yield "subset", partial(parse, study.subset)
    for key, expressions in (("derive", study.derive), ("placebo_samples", study.placebo_samples)):
        for name, text in expressions.items():
            yield f"{key}.{name}", partial(parse, text)


def _analysis_checks(study: Study) -> _Checks:
    yield "level", partial(share, "level", study.level)
    yield "power", partial(share, "power", study.power)
    yield "bins", partial(BinOptions, **study.bins.chosen())
    yield "density.mccrary", partial(McCraryOptions, **study.density.mccrary.chosen())
    yield "density.cjm", partial(CjmOptions, **study.density.cjm.chosen())
    yield "density.binomial", partial(BinomialOptions, **study.density.binomial.chosen())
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
