"""The keys of a spec, which follow from the options that the design and the methods declare."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BeforeValidator, Field, create_model

from rdlib.methods.declaring import Names, OneOrPair, Option
from rdlib.methods.design_options import DESIGN_OPTIONS
from rdlib.methods.method import SHARED_OPTIONS
from rdlib.methods.registry import METHODS
from rdlib.methods.values import KERNEL_NAMES
from rdlib.pipeline.config.keys import BySide, Number, Phrase, Section, Several, key, unquoted

_KERNELS = (*KERNEL_NAMES, *(kernel for method in METHODS.values() for kernel in method.kernels))
# In YAML a number may be quoted. Other types are the same as in Python.
_YAML_TYPES: dict[Any, Any] = {float: Number, OneOrPair: BySide}
# The keys of which the config's schema knows more than their declared type.
_NARROWER_TYPES: dict[str, Any] = {
    "method": Literal[tuple(METHODS)] | None,
    "kernel": Literal[_KERNELS] | None,
    "bandwidth": Annotated[BySide | str | None, BeforeValidator(unquoted)],
    "cluster": str | Annotated[list[str], Field(max_length=2)] | None,
    "donut": Annotated[Number, Field(ge=0)] | None,
}


def _field(name: str, option: Option, description: str) -> tuple[Any, Any]:
    """The option's type and default as a key of the config."""
    if name in _NARROWER_TYPES:
        return _NARROWER_TYPES[name], key(description)
    if option.written_as == Names:
        return Several[str], key(description, [])
    return _YAML_TYPES.get(option.written_as, option.written_as) | None, key(description)


def _spec_fields() -> Iterator[tuple[str, Any]]:
    for name, option in (SHARED_OPTIONS | DESIGN_OPTIONS).items():
        yield name, _field(name, option, option.description)
    for method in METHODS.values():
        for name, option in method.own_options.items():
            yield name, _field(name, option, f"{method.name}: {option.description}")
    yield "label", (str | None, key("The spec's name in tables and figures."))
    yield "subset_label", (Phrase | None, key('Its subset in words, to follow "restricted to".'))
    yield "bandwidth_of", (str | None, key("Another spec, whose bandwidths this one takes."))


# The keys of a spec that `rdlib.estimate` does not take.
NOT_OPTIONS = ("label", "subset_label", "bandwidth_of")
# The design options that may stand at the level of the study, as fields for `create_model`.
STUDY_FIELDS: dict[str, Any] = {
    name: _field(name, option, option.study_key)
    for name, option in DESIGN_OPTIONS.items()
    if option.study_key is not None
}

if TYPE_CHECKING:  # a type checker cannot follow create_model

    class SpecKeys(Section):
        adjust_for: list[str]
        label: str | None
        subset: str | None
        subset_label: str | None
        bandwidth_of: str | None

else:
    SpecKeys = create_model(
        "SpecKeys",
        __base__=Section,
        __module__=__name__,
        __doc__="One way to estimate: keyword arguments of rdlib.estimate. "
        "They override the study's.",
        **dict(_spec_fields()),
    )
