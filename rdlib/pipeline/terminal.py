"""Put Snakemake's reports of our jobs in a researcher's terms."""

import logging
from pathlib import Path
from typing import Any

from snakemake_interface_logger_plugins.common import LogEvent

from rdlib.pipeline.record import read_record
from rdlib.pipeline.runner import about
from rdlib.pipeline.scheduling import Schedule
from rdlib.pipeline.step import Step

_OUR_COMMANDS = ("-m rdlib.pipeline.", "exit 1 # refused")
_LAST_WORDS = "At least one job did not complete successfully."
_INTERRUPTION = "Terminating processes on user request"


class PlainMessages(logging.Filter):
    """Says why a job runs and why it failed, in place of lists of files and shell commands."""

    def __init__(self, schedule: Schedule) -> None:
        super().__init__()
        self.schedule = schedule
        self.failures: list[str] = []
        self.interrupted = False

    def filter(self, record: logging.LogRecord) -> bool:
        fields = vars(record)
        event = fields.get("event")
        if str(record.msg).startswith(_INTERRUPTION):
            self.interrupted = True
        elif event == LogEvent.JOB_INFO:
            fields["reason"] = self._reason(fields)
        elif event == LogEvent.JOB_ERROR and (message := self._failure(fields)):
            self.failures.append(message)
            fields.update(msg=message, args=(), event=LogEvent.ERROR, exception="RDError")
        elif event == LogEvent.ERROR:
            if any(command in str(record.msg) for command in _OUR_COMMANDS):
                return False  # it only quotes the command; the job's own error follows
            if _LAST_WORDS in str(record.msg) and self.failures:  # they may have scrolled away
                # Another module's failures may follow the last words already.
                ending = str(record.msg).partition(_LAST_WORDS)[2].rstrip()
                record.msg = "\n".join([_LAST_WORDS + ending, *dict.fromkeys(self.failures)])
        return True

    def _reason(self, fields: dict[str, Any]) -> str:
        log = _log_of(fields)
        if log in self.schedule.refused:
            # A real run shows the problems when the job fails.
            is_dry_run = self.schedule.snakemake.is_dry_run
            return self.schedule.refused[log] if is_dry_run else "it is broken"
        if not (step := self._step(log)):
            return fields["reason"]
        if stale := self.schedule.reasons[step]:
            return stale
        waits = "updated by another job" in fields["reason"]
        return "it follows a stage that reruns" if waits else fields["reason"]

    def _failure(self, fields: dict[str, Any]) -> str | None:
        log = _log_of(fields)
        if log in self.schedule.refused:
            return self.schedule.refused[log]
        if log and fields["rule_name"] == self.schedule.snakemake.rule_name("example_data"):
            return log.read_text(encoding="utf-8").strip() if log.exists() else None
        if not (step := self._step(log)):
            return None
        if (record := read_record(step.record)) and record.message:
            return record.message
        if self.interrupted:
            return about(step, f"{step.stage} was interrupted. Run again to go on from there.")
        logs = " and ".join(name for name in fields["log"] if name.endswith(".log"))
        return about(
            step,
            f"{step.stage} ended without a message. It may have been killed for a lack of memory, "
            f"disk space or time. See {logs}.",
        )

    def _step(self, log: Path | None) -> Step | None:
        """A job is known by its log, because a module's rules may have any name."""
        return next((step for step in self.schedule.reasons if step.log == log), None)


def _log_of(fields: dict[str, Any]) -> Path | None:
    logs = fields.get("log")
    return Path(logs[0]) if logs else None
