"""The parts of which a report's sections are made. The template has a macro for each."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from rdlib.report.page.images import Picture
from rdlib.report.study import Study
from rdlib.report.tables.model import Table

_LONGEST_OPEN_TABLE = 24  # lines
_TABLE_LINES = 2000  # on the whole page, to keep it small


class Block(NamedTuple):
    kind: str
    content: Any = None
    title: str = ""


@dataclass(frozen=True)
class Section:
    id: str
    title: str
    reading: str  # a line on how to read it
    blocks: Sequence[Block]


def paragraphs(*texts: str, kind: str = "paragraph") -> list[Block]:
    return [Block(kind, text) for text in texts if text]


def notes(texts: Iterable[str]) -> list[Block]:
    items = list(texts)
    return [Block("notes", items)] * bool(items)


@dataclass
class Stock:
    """The study's figures and tables, numbered in the order in which the page takes them."""

    study: Study
    pictures: Sequence[Picture]
    tables: Mapping[str, Table]
    figure_numbers: dict[str, int] = field(default_factory=dict)
    table_numbers: dict[str, int] = field(default_factory=dict)

    @property
    def most_lines(self) -> int:
        """Of any one table. The files hold the rest."""
        lengths = [len(table.lines) for table in self.tables.values()]
        fitting = (n for n in (400, 200) if sum(min(n, one) for one in lengths) <= _TABLE_LINES)
        return next(fitting, 100)

    def figures(self, *kinds: str, outcome: str | None = None) -> list[Block]:
        """Those of an outcome, or of none, that the page has not yet taken."""
        taken = [
            picture
            for kind in kinds
            for picture in self.pictures
            if (picture.kind, picture.outcome) == (kind, outcome)
            and picture.stem not in self.figure_numbers
        ]
        for picture in taken:
            self.figure_numbers[picture.stem] = len(self.figure_numbers) + 1
        return [Block("figures", taken)] * bool(taken)

    def side_by_side(self, *kinds: str) -> list[Block]:
        """Every outcome's figures, and those of none, in one block."""
        outcomes = [*self.study.results.leads, None]
        blocks = [b for kind in kinds for o in outcomes for b in self.figures(kind, outcome=o)]
        taken = [picture for block in blocks for picture in block.content]
        return [Block("figures", taken)] * bool(taken)

    def by_outcome(self, *kinds: str) -> Iterator[Block]:
        """Each outcome's figures, with all but the first folded away."""
        results = self.study.results
        for rank, outcome in enumerate(results.leads):
            if blocks := self.figures(*kinds, outcome=outcome):
                fold = Block("fold", blocks, f"The same for {results.label(outcome)}")
                yield from [fold] if rank else blocks

    def table(self, stem: str, folded: bool | None = None) -> list[Block]:
        """The table, if the study has it. A long one is folded away."""
        if (table := self.tables.get(stem)) is None:
            return []
        number = self.table_numbers[stem] = len(self.table_numbers) + 1
        if len(table.lines) > _LONGEST_OPEN_TABLE if folded is None else folded:
            failed = sum(bool(line.failure) for line in table.lines)
            title = f"Table {number}. {table.caption}" + f" ({failed} failed)" * bool(failed)
            return [Block("fold", [Block("table", table)], title)]
        return [Block("table", table)]
