"""What the keys of config.yaml are made of: sections, and the kinds of value that they take."""

from datetime import date, datetime
from typing import Annotated, Any, Literal, TypeAlias, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, FiniteFloat

from rdlib.checks import options as checks

MAX_NAMES = 500  # in any one list

Item = TypeVar("Item")


def _as_list(value: Any) -> Any:
    return [] if value is None else value if isinstance(value, list) else [value]


def as_mapping(value: Any) -> Any:
    return {} if value is None else value


def unquoted(value: Any) -> Any:
    """A number or a date that was written as text; any other text stays."""
    if isinstance(value, bool):
        raise ValueError("give a number, not true or false")
    if isinstance(value, str) and any(character.isdigit() for character in value):
        for convert in (float, date.fromisoformat, datetime.fromisoformat):
            try:
                return convert(value.replace("−", "-"))
            except ValueError:
                continue
    return value


def _phrase(text: str) -> str:
    """On one line, as YAML's folded text ends in a line break."""
    if not text.strip():
        raise ValueError('give some words, such as "women over 50", or remove the key')
    return " ".join(text.split())


class _OrSingle:
    """Tells editors that one item may stand for a list."""

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> dict[str, Any]:
        listed = handler(schema)
        return {"anyOf": [listed, listed["items"]]}


Several: TypeAlias = Annotated[
    list[Item], Field(max_length=MAX_NAMES), BeforeValidator(_as_list), _OrSingle()
]
Named: TypeAlias = Annotated[dict[str, Item], BeforeValidator(as_mapping)]
Number: TypeAlias = Annotated[FiniteFloat, BeforeValidator(unquoted)]
Phrase: TypeAlias = Annotated[str, AfterValidator(_phrase)]
Positive: TypeAlias = Annotated[Number, Field(gt=0)]
Count: TypeAlias = Annotated[int, Field(ge=0, le=checks.MAX_POINTS)]
Place: TypeAlias = Annotated[FiniteFloat | date | datetime, BeforeValidator(unquoted)]
Places: TypeAlias = Annotated[list[Place], Field(min_length=1, max_length=checks.MAX_GROUPS)]
BySide: TypeAlias = Number | list[Number]
Kernel: TypeAlias = Literal["triangular", "uniform", "epanechnikov"]


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        coerce_numbers_to_str=True,
        protected_namespaces=(),
        defer_build=True,  # most sections serve only as parts of the whole study
    )

    def given(self) -> dict[str, Any]:
        """The keys that the user wrote, as plain values."""
        return self.model_dump(mode="json", exclude_unset=True)

    def chosen(self) -> dict[str, Any]:
        """The keys that the user gave a value, as plain values."""
        return self.model_dump(mode="json", exclude_unset=True, exclude_none=True)


def key(description: str, default: Any = None) -> Any:
    return Field(default, description=description)
