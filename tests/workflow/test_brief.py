"""What a run prints."""

import json
import logging
import re
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
from snakemake_interface_logger_plugins.common import LogEvent

from rdlib.pipeline.brief import findings
from rdlib.pipeline.config.loading import load_config
from rdlib.pipeline.plan import plan
from rdlib.pipeline.stamps import ingredients, write_stamp
from rdlib.pipeline.step import Step
from rdlib.pipeline.terminal import PlainMessages
from tests.workflow.folders import CHECKOUT, append, edit, jobs_in, snakemake


def said_after_asking_for(*stages):
    jobs = plan(load_config().studies)
    asked = dict.fromkeys(step for step in jobs if step.stage in stages)
    return " ".join(" ".join(findings(SimpleNamespace(jobs=jobs, reasons=asked), Path())).split())


def test_one_study_takes_under_thirty_lines(first_output):
    before, _, second_study = first_output.partition("\naño 2.0\n")
    assert "Report: results/año 2.0/report.html" in second_study
    # On a busy machine, jobs also say that they are still running.
    lines = [line for line in before.splitlines() if not re.search("año|still running", line)]
    assert len(lines) < 30


def test_each_job_is_counted_as_it_starts(first_output, finished_original, monkeypatch):
    monkeypatch.chdir(finished_original)
    steps = plan(load_config().studies)
    assert jobs_in(first_output) == {(step.stage, step.study) for step in steps}
    total = len(steps) + 1  # with the rule `all`
    counts = re.findall(r"^\[(\d+/\d+)\]", first_output, re.MULTILINE)
    assert counts == [f"{number}/{total}" for number in range(1, total + 1)]


def test_the_run_ends_with_the_estimate_and_the_report(first_output, finished_original):
    estimates = pd.read_parquet(finished_original / "results/scholarship/estimates.parquet")
    robust = estimates.set_index("spec").loc["robust"]
    assert f"effect on earnings is {robust.estimate:.2f}, " in first_output
    assert f"from {robust.conf_low:.2f} to {robust.conf_high:.2f}" in first_output
    assert "  Report: results/scholarship/report.html\n" in first_output


def test_snakemakes_log_keeps_its_full_output(finished_original):
    log = min((finished_original / ".snakemake/log").iterdir()).read_text(encoding="utf-8")
    for line in ("Job stats:", "Reason: it has not run yet", "Finished jobid: 0"):
        assert line in log


def test_caveats_flagged_checks_and_other_outcomes_are_told(finished, monkeypatch):
    monkeypatch.chdir(finished)
    report = Step("report", "scholarship")
    path = report.folder / "tables/summary.json"
    summary = json.loads(path.read_bytes())
    summary["effects"][0]["caveats"] = ["The first stage is weak."]
    summary["effects"].append({"outcome": "y2", "label": "hours"})
    path.write_text(json.dumps(summary | {"digest": "The checks find a problem with density."}))
    write_stamp(report, ingredients(plan(load_config().studies)[report]))
    assert (
        "The first stage is weak. The checks find a problem with density. "
        "The report also covers hours. Report: results/scholarship/report.html"
    ) in said_after_asking_for("report")


def test_no_estimate_is_told_from_an_outdated_report(finished, monkeypatch):
    monkeypatch.chdir(finished)
    assert said_after_asking_for("estimates") == ""
    Step("ingest", "scholarship").stamp.unlink()  # as a failed job leaves it
    said = said_after_asking_for("report")
    assert "results/año 2.0/report.html" in said
    assert "scholarship" not in said


@pytest.mark.slow
def test_the_reports_path_holds_from_the_users_shell(finished, tmp_path_factory):
    elsewhere = tmp_path_factory.mktemp("shell")
    shown = snakemake(elsewhere, "-s", finished / "Snakefile", "--directory", finished).stdout
    assert f"Report: {finished}/results/scholarship/report.html" in shown


def test_an_interrupted_job_is_not_said_to_lack_memory(tmp_path):
    step = Step("bins", "a", str(tmp_path))
    rules = SimpleNamespace(rule_name=str)
    messages = PlainMessages(SimpleNamespace(refused={}, reasons={step: ""}, snakemake=rules))

    def failure():
        job = {"event": LogEvent.JOB_ERROR, "rule_name": "study_bins", "log": [str(step.log)]}
        messages.filter(record := logging.makeLogRecord(job))
        return record.msg

    assert "lack of memory" in failure()
    messages.filter(logging.makeLogRecord({"msg": "Terminating processes on user request, this"}))
    assert failure() == 'Study "a": bins was interrupted. Run again to go on from there.'


def test_verbose_brings_back_snakemakes_output(finished):
    (finished / "results/index.html").unlink()
    shown = snakemake(finished, "--verbose", "--cores", 1).stdout
    for line in ("Provided cores: 1", "Job stats:", "Reason: results/index.html is missing"):
        assert line in shown


@pytest.mark.slow
def test_a_folder_without_the_profile_runs_with_cores(finished):
    (finished / "profiles/default/config.yaml").unlink()
    (finished / "profiles/default").rmdir()
    assert "Report: results/scholarship/report.html" in snakemake(finished, "--cores", 1).stdout


@pytest.mark.slow
def test_a_users_rule_keeps_its_hook_and_its_error(finished):
    edit(finished / "Snakefile", "include:", 'onerror:\n    print("my hook")\n\n\ninclude:')
    append(finished / "Snakefile", '\n\nrule mine:\n    shell: "echo my words; exit 3"\n')
    shown = snakemake(finished, "mine", check=False).stdout
    for line in ("[1/1] mine", "my words", "Error in rule mine:", "my hook"):
        assert line in shown


def test_the_checkout_has_the_profile_of_a_new_folder(fresh):
    profile = "profiles/default/config.yaml"
    assert (CHECKOUT / profile).read_text() == (fresh / profile).read_text()
