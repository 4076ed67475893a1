"""The options of an estimate: what each method accepts, and its defaults.

The config model checks specs with this module, so it imports nothing heavy.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields
from typing import Any, Literal, TypeAlias

from rdlib.errors import RDError, suggestion
from rdlib.methods.values import (
    finite_number,
    flag,
    non_negative,
    numbers,
    one_of,
    positive_pair,
    share,
    whole_number,
)

Method: TypeAlias = Literal["conventional", "robust", "honest", "bme"]
TreatedWhen: TypeAlias = Literal[">=", ">", "<=", "<"]

MAX_ORDER = 12
WEAK_FIRST_STAGE = 10.0  # an F statistic below this (Staiger and Stock 1997)
FEATURES = (
    "treatment",
    "adjust_for",
    "cluster",
    "weights",
)  # of a design; not all methods take all
KERNEL_NAMES = ("triangular", "uniform", "epanechnikov")
ROBUST_SELECTORS = tuple(
    goal + rule for goal in ("mse", "cer") for rule in ("rd", "two", "sum", "comb1", "comb2")
)


@dataclass(frozen=True)
class Spec:
    """How to estimate. `make_spec` checks the options and fills in the method's defaults."""

    method: Method
    kernel: str
    bandwidth: str | tuple[float, float]
    se: str
    order: int = 1
    level: float = 0.95
    power: float = 0.8
    # conventional
    common_slope: bool = False
    cv_share: float = 0.5
    # robust
    bias_bandwidth: tuple[float, float] | None = None
    bias_order: int = 2
    derivative: int = 0
    regularization: float = 1.0
    mass_points: bool = True
    sharp_bandwidth: bool = False
    # honest
    M: tuple[float, ...] | None = None  # the outcome's, then the treatment's if fuzzy
    smoothness: str = "holder"
    common_bandwidth: bool = True
    pilot_variance: str = "ik"
    initial_effect: float = 0.0

    @property
    def selector(self) -> str:
        return self.bandwidth if isinstance(self.bandwidth, str) else "given"


@dataclass(frozen=True)
class Menu:
    """What one method accepts. The first of each kind is the default."""

    kernels: tuple[str, ...]
    selectors: tuple[str, ...]
    se: tuple[str, ...]
    cluster_se: tuple[str, ...]
    own_options: tuple[str, ...]


MENUS: dict[str, Menu] = {
    "conventional": Menu(
        ("uniform", "triangular", "epanechnikov"),
        ("ik", "cv", "all", *ROBUST_SELECTORS),
        ("hc1", "hc0", "hc2", "hc3", "nn", "plugin", "lee_card"),
        ("cr1",),
        ("common_slope", "cv_share"),
    ),
    "robust": Menu(
        KERNEL_NAMES,
        ROBUST_SELECTORS,
        ("nn", "hc0", "hc1", "hc2", "hc3"),
        ("cr1", "cr2", "cr3"),
        (
            "bias_bandwidth",
            "bias_order",
            "derivative",
            "regularization",
            "mass_points",
            "sharp_bandwidth",
        ),
    ),
    "honest": Menu(
        (*KERNEL_NAMES, "optimal"),
        ("mse", "flci", "oci"),
        ("nn", "hc0"),
        ("cr0",),
        ("M", "smoothness", "common_bandwidth", "pilot_variance", "initial_effect"),
    ),
    "bme": Menu(("uniform",), (), ("hc0",), (), ()),
}
SPEC_OPTIONS = tuple(field.name for field in fields(Spec))
_SHARED_OPTIONS = ("method", "kernel", "bandwidth", "se", "order", "level", "power")


def make_spec(options: Mapping[str, Any], features: Collection[str] = ()) -> Spec:
    """Check `options` against the method, and against which of `FEATURES` the design has.

    An option that is None is not given.
    """
    given = {name: value for name, value in options.items() if value is not None}
    method = one_of("method", given.get("method", "robust"), tuple(MENUS))
    menu = MENUS[method]
    for name in given:
        _require_option(name, method)
    if method == "bme":
        _refuse(features, 'Method "bme"', 'use method "honest"')

    checked = {name: _CHECKS[name](name, given[name]) for name in given.keys() & _CHECKS.keys()}
    checked.setdefault("order", checked.get("derivative", 0) + 1)
    checked.setdefault("bias_order", checked["order"] + 1)
    spec = Spec(
        method=method,  # type: ignore[arg-type]
        kernel=one_of("kernel", given.get("kernel", menu.kernels[0]), menu.kernels),
        bandwidth=_bandwidth(given.get("bandwidth"), method),
        se=_standard_error(given.get("se"), method, "cluster" in features),
        **checked,
    )
    if "cv_share" in given and spec.bandwidth != "cv":
        raise RDError('"cv_share" applies only to bandwidth "cv". Remove it, or use that rule.')
    check_combination(spec, features)
    return spec


def _require_option(name: str, method: str) -> None:
    if name in _SHARED_OPTIONS or name in MENUS[method].own_options:
        return
    for owner, menu in MENUS.items():
        if name in menu.own_options:
            raise RDError(
                f'Method "{method}" cannot use "{name}". Remove it, or use method "{owner}".'
            )
    raise RDError(f'Unknown option "{name}". {suggestion(name, SPEC_OPTIONS)}')


def _refuse(features: Collection[str], subject: str, remedy: str) -> None:
    for name in features:
        raise RDError(f'{subject} cannot be used with "{name}". Remove it, or {remedy}.')


def _bandwidth(value: Any, method: str) -> str | tuple[float, float]:
    selectors = MENUS[method].selectors
    if value is not None and not isinstance(value, str):
        return positive_pair("bandwidth", value)
    if not selectors:
        raise RDError(f'Method "{method}" has no bandwidth rule. Give "bandwidth" as a number.')
    return one_of(f'bandwidth of method "{method}"', value or selectors[0], selectors)


def _standard_error(value: Any, method: str, clustered: bool) -> str:
    menu = MENUS[method]
    if clustered and value in menu.se:
        raise RDError(
            f'se "{value}" ignores clusters. Use "{menu.cluster_se[0]}", or remove "cluster".'
        )
    if not clustered and value in menu.cluster_se:
        raise RDError(f'se "{value}" needs clusters. Name their column in "cluster".')
    allowed = menu.cluster_se if clustered else menu.se
    return one_of(f'se of method "{method}"', allowed[0] if value is None else value, allowed)


def check_combination(spec: Spec, features: Collection[str]) -> None:
    """Refuse options that are each valid but do not go together."""
    if spec.derivative > spec.order:
        raise RDError(f"derivative {spec.derivative} needs an order of at least {spec.derivative}.")
    if spec.bias_order <= spec.order:
        raise RDError(f"bias_order must exceed order, which is {spec.order}.")
    if spec.se == "plugin":
        extras = [name for name in features if name != "treatment"]
        extras += ["common_slope"] * spec.common_slope + ["bandwidth: all"] * (
            spec.bandwidth == "all"
        )
        _refuse(extras, 'se "plugin"', 'use se "hc1"')
    if spec.method == "honest":
        _check_honest(spec, features)


def _check_honest(spec: Spec, features: Collection[str]) -> None:
    fuzzy = "treatment" in features
    if spec.order not in (1, 2):
        raise RDError(f'Method "honest" fits order 1 or 2, not {spec.order}.')
    if spec.M is not None and len(spec.M) != 1 + fuzzy:
        wanted = "a pair [outcome, treatment] in a fuzzy" if fuzzy else "one number in a sharp"
        raise RDError(f'"M" must be {wanted} design.')
    if spec.initial_effect and not fuzzy:
        raise RDError('"initial_effect" applies only to fuzzy designs. Remove it.')
    if spec.kernel == "optimal":
        if spec.smoothness != "taylor" or spec.order != 1:
            raise RDError('kernel "optimal" needs smoothness "taylor" and order 1. Set both.')
        _refuse(features, 'kernel "optimal"', 'use kernel "triangular"')


def polynomial_order(name: str, value: Any) -> int:
    return whole_number(name, value, 0, MAX_ORDER)


_CHECKS: dict[str, Any] = {
    **dict.fromkeys(("order", "bias_order", "derivative"), polynomial_order),
    **dict.fromkeys(("level", "power", "cv_share"), share),
    **dict.fromkeys(("common_slope", "mass_points", "sharp_bandwidth", "common_bandwidth"), flag),
    "bias_bandwidth": positive_pair,
    "regularization": non_negative,
    "M": numbers,
    "initial_effect": finite_number,
    "smoothness": lambda name, value: one_of(name, value, ("holder", "taylor")),
    "pilot_variance": lambda name, value: one_of(name, value, ("ik", "silverman", "nn")),
}
