"""A whole study's results as one Python object, whether just computed or read from a folder."""

import os
import shutil
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from html import escape
from pathlib import Path
from tempfile import TemporaryDirectory
from textwrap import fill
from threading import Lock

import pandas as pd

from rdlib.errors import RDError, suggestion
from rdlib.io.atomic import atomic_path
from rdlib.io.store import FolderStore, MemoryStore, Store
from rdlib.pipeline.collector import rare_collections
from rdlib.pipeline.config.model import Study
from rdlib.pipeline.graph import STUDY_STAGES, TABLES, stage_module
from rdlib.report import study as report
from rdlib.report.words import Words, in_words, read_words

_FILES = tuple(file for stage in STUDY_STAGES.values() for file in stage.files)
_PAGE = "report.html"
_UNNAMED = "RD study"  # until a folder names it
_RUN = 'Run "snakemake --cores all" first.'
_TEXT_WIDTH = 100
_DRAWING = Lock()  # all threads share matplotlib's settings and our open fonts


class Tables(Mapping[str, pd.DataFrame]):
    """Each stored table as a frame, by its file's name. A table is read when it is asked for."""

    def __init__(self, store: Store, names: Sequence[str]) -> None:
        self._store, self._names = store, names

    def __getitem__(self, name: str) -> pd.DataFrame:
        if (stem := str(name).removesuffix(".parquet")) not in self._names:
            raise KeyError(f'There is no table "{name}". {suggestion(name, self._names)}')
        return self._store.read(stem)

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __repr__(self) -> str:
        return f"Tables: {', '.join(self._names)}"


class StudyResults(ABC):
    """What `analyze` and `read_results` return.

    It prints as the summary and checklist, and a notebook shows the report.
    """

    tables: Tables

    @property
    def checklist(self) -> pd.DataFrame:
        """A row for each check, with the columns `check`, `status` and `finding`."""
        return pd.DataFrame(self._words.checklist)

    @property
    def summary(self) -> str:
        """The report's first screen with its warnings, as plain text."""
        return self._words.summary

    @property
    def methods(self) -> str:
        """The methods paragraphs, as plain text."""
        return self._words.methods

    def save(self, folder: str | Path) -> None:
        """Write what results/STUDY/ holds: the tables, figures/, tables/ and report.html.

        The folder's name is the study's, which the LaTeX macros carry. Earlier results there are
        replaced, and other files are left alone.
        """
        target = Path(folder).expanduser().resolve()
        _require_room(target)
        # All is drawn first, so that a failure leaves earlier results as they were.
        with TemporaryDirectory(prefix="rdlib-") as scratch:
            source = self._in_folder(Path(scratch, target.name))
            if source != target:
                _copy_results(source, target)

    def __repr__(self) -> str:
        lines = [fill(line, _TEXT_WIDTH) for line in self.summary.splitlines()]
        lines += ["", "Checklist"]
        for line in self._words.checklist:
            text = "{check}: {status}. {finding}".format_map(line)
            lines.append(fill(text, _TEXT_WIDTH, initial_indent="- ", subsequent_indent="  "))
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        # A frame keeps the page's styles and script apart from the notebook's. Without the base,
        # a link within the page would load the notebook into the frame.
        page = self._page.replace("<head>", '<head><base href="about:srcdoc">', 1)
        return (
            f'<iframe title="Report" srcdoc="{escape(page)}" '
            'style="box-sizing: border-box; width: 100%; height: 800px; border: 1px solid #ddd">'
            "</iframe>"
        )

    @cached_property
    def _page(self) -> str:
        with TemporaryDirectory(prefix="rdlib-") as scratch:
            return (self._in_folder(Path(scratch, _UNNAMED)) / _PAGE).read_text(encoding="utf-8")

    @property
    @abstractmethod
    def _words(self) -> Words: ...

    @abstractmethod
    def _in_folder(self, spare: Path) -> Path:
        """A folder with all the study's files: `spare`, if they have yet to be written."""


class ComputedResults(StudyResults):
    def __init__(self, study: Study, store: MemoryStore) -> None:
        self._study, self._store = study, store
        self.tables = Tables(store, [name for name in TABLES if name in store.names])

    @cached_property
    def _report(self) -> report.Study:
        settings = STUDY_STAGES["report"].settings(self._study)
        return report.Study.of(_UNNAMED, self._store, **settings)

    @cached_property
    def _words(self) -> Words:
        return in_words(self._report)

    @rare_collections()
    def _in_folder(self, spare: Path) -> Path:
        files = FolderStore(spare)
        for name in self._store.names:
            files.write(name, self._store.read(name), self._store.facts(name))
        with _DRAWING:
            for name, stage in STUDY_STAGES.items():
                if stage.shows_results:
                    stage_module(name).run(files, **stage.settings(self._study))
        return spare


class StoredResults(StudyResults):
    def __init__(self, folder: Path) -> None:
        _require_results(folder)
        self._folder = folder.resolve()
        names = [name for name, table in TABLES.items() if (folder / table.file).is_file()]
        self.tables = Tables(FolderStore(self._folder), names)

    @cached_property
    def _words(self) -> Words:
        return read_words(self._folder)

    def _in_folder(self, spare: Path) -> Path:
        if not (self._folder / _PAGE).is_file():
            raise RDError(f'"{self._folder}" holds tables, but no report yet. {_RUN}')
        return self._folder


def _holds_results(folder: Path) -> bool:
    return all((folder / TABLES[name].file).is_file() for name in ("rows", "estimates"))


def _require_results(folder: Path) -> None:
    if _holds_results(folder):
        return
    if not folder.is_dir():
        raise RDError(f'There is no folder "{folder}". Name a study\'s, such as "results/NAME".')
    if studies := sorted(one.name for one in folder.iterdir() if _holds_results(one)):
        raise RDError(f'"{folder}" holds studies. Name one, such as "{folder / studies[0]}".')
    raise RDError(f'"{folder}" holds no finished study. {_RUN}')


def _require_room(folder: Path) -> None:
    """A paper's own figures/ or tables/ must not be taken for ours and replaced."""
    if folder.exists() and not folder.is_dir():
        raise RDError(f'"{folder}" is a file. Name a folder for the results.')
    taken = [name for name in _FILES if os.path.lexists(folder / name)]
    if taken and not _holds_results(folder):
        raise RDError(
            f'"{folder}" already holds {", ".join(taken)}, but is not a folder of results, so '
            "nothing was written. Choose another folder."
        )


def _copy_results(source: Path, target: Path) -> None:
    for name in _FILES:
        if (source / name).exists():
            copy = shutil.copytree if (source / name).is_dir() else shutil.copyfile
            with atomic_path(target / name) as partial:
                copy(source / name, partial)
        elif (target / name).is_file():  # left by an earlier config
            (target / name).unlink()
