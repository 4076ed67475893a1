"""What a stage declares about itself. Each module in stages/ holds one, as `STAGE`."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

Settings: TypeAlias = dict[str, Any]
Specs: TypeAlias = Mapping[str, Mapping[str, Any]]  # by name, the keywords of rdlib.estimate
# Config keys, each with a call that raises RDError if the key's value will not do.
Validations: TypeAlias = Iterator[tuple[str, Callable[[], object]]]
# What is left of a table under a `min_bin_count`: the names of the rules in disclosure/guard.py.
Disclosure: TypeAlias = Literal[
    "nothing",
    "whole",  # each number sums up a side or window, or comes from what is already published
    "binned_means",
    "histogram",
    "treated_and_untreated",
    "trends",
    "local_fits",
    "density_curves",
    "effects",
    "contrasts",
    "checks",
    "moderation",
    "group_checks",
    "variations",
    "nested_counts",
    "period_jumps",
    "map_cells",
    "boundary_points",
    "boundary_averages",
]


@dataclass(frozen=True)
class Table:
    """A stored table, and the columns by which `rdlib verify` matches its rows.

    Stored packages rely on these for good. A later release may add a key only if it is null in the
    rows that earlier releases wrote.
    """

    name: str
    keys: tuple[str, ...] = ()  # must be equal, as must `group`
    place: str | None = None  # a number, which must agree within the tolerance
    row_level: bool = False  # it holds the data's own rows
    since: str = "1.0.0"  # the first release to write it; earlier packages may lack it
    disclosure: Disclosure | None = None  # a table that declares none is stored empty

    @property
    def file(self) -> str:
        return f"{self.name}.parquet"


@dataclass(frozen=True, kw_only=True)
class Stage:
    """Each function here takes the study's config."""

    # The keyword arguments of the module's `run`, as plain values. The stage is given nothing else
    # and reruns when they change, so they hold all that can affect its results and no more.
    settings: Callable[[Any], Settings]
    tables: tuple[Table, ...] = ()
    exports: tuple[str, ...] = ()  # other files and folders that it writes
    needs: tuple[str, ...] = ()  # the stages whose files it reads
    shows_results: bool = False  # it also reads every table that is not row-level
    shares_work: bool = False  # among several processes, however small the data
    keys: type | None = None  # a subclass of `Study` with the config keys that this stage adds
    validations: Callable[[Any], Validations] = lambda study: iter(())
    applies: Callable[[Any], bool] = lambda study: True
    planned: Callable[[Any], Iterable[str]] = lambda study: ()  # as `rdlib check` lists it

    @property
    def files(self) -> tuple[str, ...]:
        """The first is its main result."""
        return (*(table.file for table in self.tables), *self.exports)

    @property
    def reads_data(self) -> bool:
        """Whether it starts from the user's own data."""
        return not self.needs and not self.shows_results

    @property
    def reads_rows(self) -> bool:
        """If not, it reads only small tables, however large the data."""
        return bool(self.tables)
