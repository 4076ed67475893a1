"""The sample, split at the cutoff and ordered by distance from it.

So the window of any bandwidth is a side's first rows.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np

from rdlib.core.arrays import Bools, Floats, Ints, blocks
from rdlib.core.decimals import ROUNDING
from rdlib.core.kernels import Kernel
from rdlib.core.neighbours import neighbour_residuals, settled_rows
from rdlib.core.threads import on_both

Result = TypeVar("Result")
Pair = tuple[float, float]  # left, right

# Widens a bandwidth just enough that the row at that distance keeps a positive weight.
JUST_BEYOND = 1 + float(np.sqrt(np.finfo(float).eps))


@dataclass(frozen=True, eq=False)
class Side:
    """The rows on one side of the cutoff, nearest first."""

    sign: int  # −1 left, +1 right, on the user's axis
    running: str  # the running variable's name, for messages
    distance: Floats  # (n,) ascending
    values: Floats  # (columns, n): outcome, treatment if fuzzy, controls; less Sample.offsets
    rows: Ints  # (n,) positions in the user's frame
    weights: Floats | None = None  # (n,) positive
    clusters: Ints | None = None  # (n,) codes from 0, shared by the two sides
    counts: Floats | None = None  # (n,) how many identical observations each row stands for
    _kept_residuals: dict[str, Floats] = field(default_factory=dict, init=False, repr=False)

    def __len__(self) -> int:
        return len(self.distance)

    @property
    def name(self) -> str:
        return "left" if self.sign < 0 else "right"

    @property
    def index(self) -> int:
        """This side's place in a (left, right) pair."""
        return 0 if self.sign < 0 else 1

    @property
    def max_distance(self) -> float:
        """The distance of the farthest row."""
        return float(self.distance[-1])

    @cached_property
    def mass(self) -> Floats | None:
        """Each row's weight in a mean: its sampling weight times its count. None if all are 1."""
        if self.weights is None or self.counts is None:
            return self.counts if self.weights is None else self.weights
        return self.weights * self.counts

    def observations(self, size: int | None = None) -> int:
        """How many observations the first `size` rows stand for, or all the rows."""
        size = len(self) if size is None else size
        return size if self.counts is None else int(self.observations_before[size])

    @cached_property
    def observations_before(self) -> Ints:
        """(n + 1,) the observations in the first 0, 1, … n rows."""
        if self.counts is None:
            return np.arange(len(self) + 1)
        return np.append(0, self.counts.cumsum()).astype(np.intp)

    def per_observation(self, totals: Floats) -> Floats:
        """`totals` of the first rows, shared among the observations that each row stands for."""
        return totals if self.counts is None else totals / self.counts[: totals.shape[-1]]

    def distance_at(self, rank: int) -> float:
        """The distance of the observation at `rank`, from 0; past the last, the farthest."""
        if self.counts is not None:
            rank = int(self.observations_before.searchsorted(rank, "right")) - 1
        return float(self.distance[min(rank, len(self) - 1)])

    @cached_property
    def n_distinct(self) -> int:
        return 1 + int(np.count_nonzero(self.distance[1:] != self.distance[:-1]))

    def nearest_distinct(self, count: int) -> list[float]:
        """The `count` smallest distinct distances, or all if there are fewer."""
        found: list[float] = self.distance[:count].tolist()
        if len(set(found)) == len(found):
            return found
        found, row = [], 0
        while len(found) < count and row < len(self):
            found.append(float(self.distance[row]))
            row = int(self.distance.searchsorted(found[-1], "right"))
        return found

    def window(self, bandwidth: float, kernel: Kernel) -> int:
        """The number of rows with positive weight. A row within rounding of the edge is on it."""
        if kernel.includes_edge:
            return int(self.distance.searchsorted(bandwidth * (1 + ROUNDING), "right"))
        return int(self.distance.searchsorted(bandwidth * (1 - ROUNDING), "left"))

    def moment(self, weights: Floats, power: int) -> float:
        """Σ weights · (running − cutoff)^power, over the first len(weights) rows."""
        total = 0.0
        for block in blocks(len(weights)):
            terms = weights[block].copy()
            for _ in range(power):
                terms *= self.distance[block]
            total += float(terms.sum())
        return total * self.sign**power

    def units(self, size: int) -> Ints:
        """The independent unit of each of the first `size` rows: its cluster, or itself."""
        return (self.rows if self.clusters is None else self.clusters)[:size]

    def neighbour_residuals(self, size: int) -> Floats:
        """Unweighted nearest-neighbour residuals (columns, size), within the first `size` rows.

        Those of the latest and of the widest window are kept. Another window has the widest one's,
        except in its last rows, whose neighbours lie beyond its edge.
        """
        kept = self._kept_residuals
        for known in kept.values():
            if known.shape[1] == size:
                return known
        kept.pop("latest", None)
        widest = kept.get("widest", self.values[:, :0])
        shared = settled_rows(self.distance, min(size, widest.shape[1]))
        distance, values = self.distance[:size], self.values[:, :size]
        rest = neighbour_residuals(distance, values, counts=self.counts, start=shared)
        residuals = np.concatenate([widest[:, :shared], rest], axis=1) if shared else rest
        kept["widest" if size > widest.shape[1] else "latest"] = residuals
        return residuals

    def select(self, rows: slice | Bools) -> Self:
        """The side with only these rows."""
        return replace(
            self,
            distance=self.distance[rows],
            values=self.values[:, rows],
            rows=self.rows[rows],
            weights=None if self.weights is None else self.weights[rows],
            clusters=None if self.clusters is None else self.clusters[rows],
            counts=None if self.counts is None else self.counts[rows],
        )


@dataclass(frozen=True, eq=False)
class Sample:
    left: Side
    right: Side
    cutoff: float  # 0 if each row has its own; days since 1970 if a date
    treated_sign: int  # the sign of the treated side
    columns: tuple[str, ...]  # the names of the rows of Side.values
    offsets: Floats  # (columns,) subtracted from the values, so that large levels lose no precision
    fuzzy: bool = False
    n_dropped: int = 0
    notes: tuple[str, ...] = ()
    mix_ends: Pair | None = (
        None  # listed cutoffs: the distance at which the outermost runs out of rows
    )
    dated: bool = False  # the running variable holds dates
    categories: Mapping[str, str] = field(default_factory=dict)  # indicator → its text control
    difference: str | None = None  # the 0/1 column between whose periods the jump's change is taken
    # For a rule that chooses the window: the covariates, also of rows that lack a response.
    covariates: "Sample | None" = None
    # These have an entry for each row of the user's frame. `Side.rows` picks a side's, so they
    # hold for any selection of the rows.
    fixed_effects: Mapping[str, Ints] = field(default_factory=dict)  # codes from 0, by column
    second_clusters: Ints | None = None  # of two sets, that with more clusters
    period_one: Bools | None = None  # where the column `difference` is 1
    coordinates: Floats | None = None  # (2, rows) longitude and latitude
    radius_km: float | None = None  # within which errors may be correlated
    _memory: dict[Any, Any] = field(default_factory=dict, init=False, repr=False)

    def __len__(self) -> int:
        return len(self.left) + len(self.right)

    def observations(self) -> int:
        """How many observations the rows stand for."""
        return self.left.observations() + self.right.observations()

    @property
    def sides(self) -> tuple[Side, Side]:
        return self.left, self.right

    @property
    def running(self) -> str:
        return self.left.running

    @property
    def n_responses(self) -> int:
        """The leading columns that are modelled: the outcome, and the treatment if fuzzy."""
        return 2 if self.fuzzy else 1

    @property
    def controls(self) -> tuple[str, ...]:
        return self.columns[self.n_responses :]

    @property
    def clustered(self) -> bool:
        return self.left.clusters is not None

    @property
    def max_distance(self) -> float:
        return max(self.left.max_distance, self.right.max_distance)

    def cluster_sets(self, side: Side, size: int | None = None) -> list[Ints]:
        """The codes of the side's first `size` rows in each set of clusters: none, one or two."""
        if side.clusters is None:
            return []
        if self.second_clusters is None:
            return [side.clusters[:size]]
        return [side.clusters[:size], self.second_clusters[side.rows[:size]]]

    def in_period_one(self, side: Side) -> Bools:
        """For each of the side's rows. Without a difference, all are."""
        return np.ones(len(side), bool) if self.period_one is None else self.period_one[side.rows]

    def remembered(self, compute: Callable[["Sample"], Result]) -> Result:
        """`compute(self)`, which is called only once."""
        if compute not in self._memory:
            self._memory[compute] = compute(self)
        return self._memory[compute]

    def orientation(self, side: Side) -> int:
        """+1 for the treated side and −1 for the other: an effect is treated minus untreated."""
        return side.sign * self.treated_sign

    def each_side(self, work: Callable[[Side], Result]) -> tuple[Result, Result]:
        """`work` on the left and the right side, in two threads if the sample is large."""
        return on_both(work, self.sides, len(self))

    def map_sides(self, change: Callable[[Side], Side]) -> Self:
        return replace(self, left=change(self.left), right=change(self.right))

    def with_columns(self, keep: Sequence[int], fuzzy: bool = False) -> Self:
        """The same rows with only these columns of the values."""
        index = list(keep)
        chosen = self.map_sides(lambda side: replace(side, values=side.values[index]))
        names = tuple(self.columns[column] for column in index)
        return replace(chosen, columns=names, offsets=self.offsets[index], fuzzy=fuzzy)

    @cached_property
    def running_sd(self) -> float:
        """The sample standard deviation of the running variable."""
        total, squares, size = 0.0, 0.0, self.observations()
        for side in self.sides:
            distances = side.distance if side.counts is None else side.distance * side.counts
            total += side.sign * float(distances.sum())
        mean = total / size
        for side in self.sides:
            for block in blocks(len(side)):
                deviation = side.distance[block] - side.sign * mean
                counted = deviation if side.counts is None else deviation * side.counts[block]
                squares += float(counted @ deviation)
        return float(np.sqrt(squares / (size - 1)))

    def running_at(self, rank: int) -> float:
        """The running variable less the cutoff, of the observation at `rank` from the left."""
        below = self.left.observations()
        if rank < below:
            return -self.left.distance_at(below - 1 - rank)
        return self.right.distance_at(rank - below)

    def running_quantile(self, share: float) -> float:
        """The inverse distribution function, averaged where flat (Hyndman and Fan's type 2)."""
        rank, rest = divmod(self.observations() * share, 1)
        upper = self.running_at(int(rank))
        return upper if rest else (upper + self.running_at(int(rank) - 1)) / 2
