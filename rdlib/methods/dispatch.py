"""Run a spec on a sample, with the method that it names."""

from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any, NamedTuple

from rdlib.core.sample import Sample
from rdlib.core.threads import serial_blas
from rdlib.errors import RDError, suggestion
from rdlib.methods.design import Design, names
from rdlib.methods.inference import require_variation
from rdlib.methods.result import Fit, Tuning
from rdlib.methods.spec import SPEC_OPTIONS, Spec, make_spec

_DESIGN_OPTIONS = tuple(field.name for field in fields(Design))


class _Method(NamedTuple):
    tune: Callable[[Sample, Spec], Tuning]
    fit: Callable[[Sample, Spec, Tuning], Fit]


def _method(name: str) -> _Method:
    """Imported on demand: the honest methods need SciPy, which is slow to load."""
    if name == "conventional":
        from rdlib.methods.conventional.estimator import fit, tune
    elif name == "robust":
        from rdlib.methods.robust.estimator import fit, tune
    elif name == "honest":
        from rdlib.methods.honest.estimator import fit, tune
    else:
        from rdlib.methods.honest.bme import fit, tune
    return _Method(tune, fit)


def read_options(options: Mapping[str, Any]) -> tuple[Design, Spec]:
    """Sort the keyword arguments of `rdlib.estimate` into the design and the spec."""
    for name in options:
        if name not in (known := _DESIGN_OPTIONS + SPEC_OPTIONS):
            raise RDError(f'Unknown option "{name}". {suggestion(name, known)}')
    for name in ("outcome", "running"):
        if options.get(name) is None:
            raise RDError(f'"{name}" is required. Give the name of its column.')
    given = {name: options[name] for name in _DESIGN_OPTIONS if options.get(name) is not None}
    design = Design(**{**given, "adjust_for": names(options.get("adjust_for"))})
    spec = make_spec(
        {name: options[name] for name in SPEC_OPTIONS if name in options},
        fuzzy=design.treatment is not None,
        clustered=design.cluster is not None,
        weighted=design.weights is not None,
        adjusted=bool(design.adjust_for),
    )
    return design, spec


def tune(sample: Sample, spec: Spec) -> Tuning:
    """Choose the bandwidths, and M if the method has one."""
    require_variation(sample)
    with serial_blas():
        return _method(spec.method).tune(sample, spec)


def fit(sample: Sample, spec: Spec, tuning: Tuning | None = None) -> Fit:
    """Estimate the effect, at the given tuning or at the spec's own."""
    tuning = tuning or tune(sample, spec)
    with serial_blas():
        return _method(spec.method).fit(sample, spec, tuning)
