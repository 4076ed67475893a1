"""A run in a few lines: one for each job, and then what each study found.

Only the terminal is spared the rest. Snakemake's log file keeps it, and --verbose shows it.
"""

import logging
from collections.abc import Iterator
from pathlib import Path
from textwrap import fill

from snakemake_interface_logger_plugins.common import LogEvent

from rdlib.pipeline.scheduling import Schedule
from rdlib.pipeline.stamps import stale_steps
from rdlib.pipeline.step import Step
from rdlib.report.contents import SUMMARY, read_json
from rdlib.report.formats import listed

_ROUTINE_EVENTS = (
    LogEvent.WORKFLOW_STARTED,
    LogEvent.RESOURCES_INFO,
    LogEvent.JOB_STARTED,
    LogEvent.JOB_FINISHED,
    LogEvent.PROGRESS,
)
# These have no event. A message that is not listed is shown, since it may matter.
_ROUTINE_MESSAGES = (
    "Building DAG of jobs",
    "Using shell",
    "Conda environments: ignored",
    "Select jobs to execute",
)
_LAST_MESSAGES = ("Elapsed time", "Nothing to be done")
_TEXT_WIDTH = 100


def keep_brief(logger: logging.Logger, schedule: Schedule) -> None:
    """The terminal of a workflow that uses ours as a module is not ours to change."""
    snakemake = schedule.snakemake
    if snakemake.is_verbose or snakemake.is_module or not snakemake.is_main_process:
        return
    for handler in logger.handlers:
        if handler.name == "DefaultStreamHandler":
            handler.addFilter(Brief(handler, schedule))


class Brief(logging.Filter):
    def __init__(self, terminal: logging.Handler, schedule: Schedule) -> None:
        super().__init__()
        self.terminal = terminal
        self.schedule = schedule
        self.started = 0
        self.total = 0

    def filter(self, record: logging.LogRecord) -> bool:
        fields, message = vars(record), str(record.msg)
        event = fields.get("event")
        if event in _ROUTINE_EVENTS or message.startswith(_ROUTINE_MESSAGES):
            self.total = fields.get("total", self.total)  # a user's checkpoint can add jobs
            return False
        if not self.schedule.snakemake.runs_jobs:  # a dry run says what would run, and why
            return True
        if event == LogEvent.RUN_INFO and "stats" in fields:
            self.total = fields["stats"]["total"]
        elif event == LogEvent.JOB_INFO:
            self.started += 1
            job = fields["rule_msg"] or fields["rule_name"]
            self._show(f"[{self.started}/{max(self.started, self.total)}] {job}")
        elif message.startswith(_LAST_MESSAGES):
            home = Path.cwd() if self.schedule.snakemake.works_elsewhere else Path()
            self._show("\n".join([message, *findings(self.schedule, home)]))
        else:
            return True
        return False

    def _show(self, text: str) -> None:
        """In a record of its own, because the log file is given the original."""
        self.terminal.emit(logging.makeLogRecord({"msg": text}))


def findings(schedule: Schedule, home: Path) -> Iterator[str]:
    """Of each study whose report the run asked for, unless a failure has left that out of date.

    `home` is the way from the user's shell to the working directory.
    """
    reports = [step for step in schedule.reasons if step.stage == "report"]
    studies = {step.study for step in reports}
    if not studies:
        return
    stale = stale_steps({step: job for step, job in schedule.jobs.items() if step.study in studies})
    for step in schedule.jobs:
        if step in reports and step not in stale:
            yield from _study_findings(step)
            yield f"  Report: {home / step.outputs[0]}"


def _study_findings(report: Step) -> Iterator[str]:
    """In the words of the report's first screen. No estimate is shown without its caveats."""
    summary = read_json(report.folder / "tables" / SUMMARY)
    headline, *others = summary["effects"]
    paragraphs = [headline["effect"], *headline["caveats"], summary["digest"]]
    if others:
        paragraphs.append(f"The report also covers {listed([one['label'] for one in others])}.")
    yield f"\n{report.study}"
    for text in paragraphs:
        yield fill(text, _TEXT_WIDTH, initial_indent="  ", subsequent_indent="  ")
