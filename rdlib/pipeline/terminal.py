"""Put Snakemake's reports of our jobs in a researcher's terms."""

import logging
from pathlib import Path
from typing import Any

from snakemake_interface_logger_plugins.common import LogEvent

from rdlib.pipeline.graph import STUDY_STAGES, Step
from rdlib.pipeline.record import read_record
from rdlib.pipeline.runner import about
from rdlib.pipeline.scheduling import Schedule

_STAGE_OF_RULE = {"study_index": "index", **{f"study_{stage}": stage for stage in STUDY_STAGES}}
_OUR_COMMANDS = ("-m rdlib.pipeline.", "exit 1 # refused")


class PlainMessages(logging.Filter):
    """Says why a job runs and why it failed, in place of lists of files and shell commands."""

    def __init__(self, schedule: Schedule) -> None:
        super().__init__()
        self.schedule = schedule

    def filter(self, record: logging.LogRecord) -> bool:
        fields = vars(record)
        event = fields.get("event")
        if event == LogEvent.ERROR:  # quotes the command; the job's own error follows it
            return not any(command in str(record.msg) for command in _OUR_COMMANDS)
        if event == LogEvent.JOB_INFO and (stage := _STAGE_OF_RULE.get(fields["rule_name"])):
            step = Step(stage, fields["wildcards"].get("study", ""))
            fields["reason"] = self.schedule.reasons.get(step) or _shortened(fields["reason"])
        if event == LogEvent.JOB_ERROR and (message := self._failure(fields)):
            fields.update(msg=message, args=(), event=LogEvent.ERROR, exception="RDError")
        return True

    def _failure(self, fields: dict[str, Any]) -> str | None:
        rule = fields["rule_name"]
        if rule not in (*_STAGE_OF_RULE, "refuse", "example_data"):
            return None
        log = Path(fields["log"][0])
        if rule == "refuse":
            return self.schedule.problems[log.parent.name]
        if rule == "example_data":
            return log.read_text(encoding="utf-8").strip() if log.exists() else None
        step = Step(_STAGE_OF_RULE[rule], "" if rule == "study_index" else log.parent.name)
        if (record := read_record(step.record)) and record.message:
            return record.message
        logs = " and ".join(name for name in fields["log"] if name.endswith(".log"))
        return about(
            step,
            f"{step.stage} ended without a message. It may have been killed for a lack of memory, "
            f"disk space or time. See {logs}.",
        )


def _shortened(reason: str) -> str:
    return "it follows a stage that reruns" if "updated by another job" in reason else reason
