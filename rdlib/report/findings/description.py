"""A specification in words, told in full or by how it differs from an earlier one."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from rdlib.report.formats import listed


class Tacit(str):
    """A sentence that goes without saying, except beside a spec of which it is not true."""


class Found(str):
    """A sentence on what came of the spec's choices, such as its number of observations."""


@dataclass(frozen=True)
class Description:
    subject: str  # its name, to begin its paragraph
    name: str  # and within another's
    clauses: list[str]  # to follow the subject, each with its verb
    sentences: list[str]
    in_window: bool  # local randomisation shares too little with a fit to be told by it

    def in_full(self) -> str:
        said = [text for text in self.sentences if not isinstance(text, Tacit)]
        return " ".join([f"{self.subject} {listed(self.clauses)}.", *said])

    def differences(self, other: "Description") -> tuple[list[str], list[str]]:
        """The clauses and the sentences that are not true of `other`."""
        return (
            [text for text in self.clauses if text not in other.clauses],
            [text for text in self.sentences if text not in other.sentences],
        )

    def beside(self, other: "Description") -> str:
        clauses, sentences = self.differences(other)
        opening = f"{self.subject} is like {other.name}"
        if clauses:
            opening += f", but {listed(clauses)}"
        elif sentences:
            choice = min(sentences, key=lambda text: isinstance(text, Found))
            sentences.remove(choice)
            opening += f", but {choice[0].lower()}{choice[1:].removesuffix('.')}"
        return " ".join([f"{opening}.", *sentences])


def paragraphs(descriptions: Sequence[Description]) -> Iterator[str]:
    """One for each spec, which says only how it differs from the earlier one most like it."""
    for position, own in enumerate(descriptions):
        earlier = [other for other in descriptions[:position] if other.in_window == own.in_window]
        if earlier:
            nearest = min(earlier, key=lambda other: sum(map(len, own.differences(other))))
            yield own.beside(nearest)
        else:
            yield own.in_full()
