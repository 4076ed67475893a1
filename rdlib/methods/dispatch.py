"""Run a spec on a sample, with the method that it names."""

from collections.abc import Mapping
from dataclasses import replace
from importlib import import_module
from typing import Any, Protocol

from pandas.api.types import is_numeric_dtype

from rdlib.core.kernels import KERNELS
from rdlib.core.sample import Sample
from rdlib.core.threads import serial_blas
from rdlib.errors import RDError, suggestion
from rdlib.io.frames import require_name
from rdlib.methods.declaring import Names
from rdlib.methods.design import Design
from rdlib.methods.design_options import DESIGN_OPTIONS, names
from rdlib.methods.difference import period_counts, require_change
from rdlib.methods.inference import require_variation
from rdlib.methods.registry import METHODS
from rdlib.methods.result import Fit, Tuning
from rdlib.methods.spec import SPEC_OPTIONS, Spec, make_spec
from rdlib.methods.steering import steering_notes

_DESIGN_KEYWORDS = ("running", "outcome", "cutoff", "treated_when", *DESIGN_OPTIONS)


class _Estimator(Protocol):
    def tune(self, sample: Sample, spec: Spec) -> Tuning: ...
    def fit(self, sample: Sample, spec: Spec, tuning: Tuning) -> Fit: ...


def _estimator(name: str) -> _Estimator:
    """Imported on demand, so that a run loads only the methods that it uses."""
    return import_module(f"rdlib.methods.{name}.estimator")


def read_options(options: Mapping[str, Any]) -> tuple[Design, Spec]:
    """Sort the keyword arguments of `rdlib.estimate` into the design and the spec."""
    for name in options:
        if name not in (known := (*_DESIGN_KEYWORDS, *SPEC_OPTIONS)):
            raise RDError(f'Unknown option "{name}". {suggestion(name, known)}')
    for name in ("outcome", "running"):
        if options.get(name) is None:
            raise RDError(f'"{name}" is required. Give the name of its column.')
    given = {name: options[name] for name in _DESIGN_KEYWORDS if options.get(name) is not None}
    for name, declared in DESIGN_OPTIONS.items():
        if declared.written_as == Names and name != "cluster":  # which stays one name if it can
            given[name] = _column_names(name, options.get(name))
    design = Design(**given)
    chosen = {name: options[name] for name in SPEC_OPTIONS if name in options}
    spec = make_spec(chosen, design.features)
    if design.coordinates and spec.se != "conley":  # the study's, which this spec does not use
        design = replace(design, coordinates=(), radius_km=None)
    if METHODS[spec.method].in_window:
        # Which value is typical, and so the rounding, would depend on the order of the rows.
        design = replace(design, covariates=names(options.get("covariates")), centred=False)
    return design, spec


def _column_names(option: str, value: Any) -> tuple[str, ...]:
    """An array of texts may be a list of names. One of numbers is a column's values: refuse it."""
    if hasattr(value, "dtype") and is_numeric_dtype(value.dtype):
        require_name(option, value)
    return names(value)


def tune(sample: Sample, spec: Spec) -> Tuning:
    """Choose the bandwidths, and M if the method has one."""
    require_variation(sample)
    require_change(sample)
    with serial_blas():
        return _estimator(spec.method).tune(sample, spec)


def fit(sample: Sample, spec: Spec, tuning: Tuning | None = None) -> Fit:
    """Estimate the effect, at the given tuning or at the spec's own."""
    tuning = tuning or tune(sample, spec)
    require_change(sample, tuning.h)
    with serial_blas():
        found = _estimator(spec.method).fit(sample, spec, tuning)
        notes = tuple(steering_notes(sample, spec, found))
    if sample.difference is not None:
        counts = period_counts(sample, tuning.h, KERNELS[spec.kernel])
        found = replace(found, result=replace(found.result, **counts))
    if not notes:
        return found
    return replace(found, result=replace(found.result, notes=(*found.result.notes, *notes)))
