import errno
import os
import resource
import signal
import subprocess
import sys
import time

import pytest

from rdlib.pipeline.config.loading import load_config
from rdlib.pipeline.graph import STUDY_STAGES
from rdlib.pipeline.plan import plan
from rdlib.pipeline.record import read_record
from rdlib.pipeline.runner import explain
from rdlib.pipeline.step import Step
from tests.workflow.folders import SNAKEMAKE, append, contents, copy_of_source, edit, snakemake

BROKEN_STUDIES = """
  typo: {data: data/scholarship.csv, running: score, cutoff: 60, outcomes: earnings, levl: 0.9}
  lost: {data: data/scolarship.csv, running: score, cutoff: 60, outcomes: earnings}
  column: {data: data/scholarship.csv, running: scor, cutoff: 60, outcomes: earnings}
"""
INGEST = "results/scholarship/data.parquet"


def said_about(study, output):
    return "\n".join(line for line in output.splitlines() if line.startswith(f'Study "{study}": '))


def test_a_broken_config_stops_the_run_at_once(fresh):
    append(fresh / "config.yaml", BROKEN_STUDIES)
    done = snakemake(fresh, "--cores", 2, check=False)
    assert done.returncode == 1
    assert 'Did you mean "level"?' in said_about("typo", done.stdout)
    assert 'Did you mean "scholarship.csv"?' in said_about("lost", done.stdout)
    assert done.stdout.splitlines()[-1].startswith("Study ")
    assert not (fresh / "results").exists()


@pytest.mark.slow
def test_a_config_that_is_not_yaml(fresh):
    append(fresh / "config.yaml", "\tstudies")
    done = snakemake(fresh, "--cores", 2, check=False)
    assert done.returncode == 1
    assert done.stdout.splitlines()[-1].startswith("config.yaml, line ")


def test_data_that_a_run_would_overwrite_are_refused(fresh):
    (fresh / INGEST).parent.mkdir(parents=True)
    (fresh / INGEST).write_text("mine")
    (fresh / "data/link.parquet").symlink_to(fresh / INGEST)
    edit(fresh / "config.yaml", "data/scholarship.csv", "data/link.parquet")
    done = snakemake(fresh, "--cores", 2, "--keep-going", check=False)
    assert "Move them" in said_about("scholarship", done.stdout)
    assert (fresh / INGEST).read_text() == "mine"


def test_keep_going_finishes_the_sound_studies_and_fails(finished):
    append(finished / "config.yaml", BROKEN_STUDIES)
    data, results = contents(finished / "data"), contents(finished / "results")
    (finished / "results/scholarship/report.html").unlink()
    done = snakemake(finished, "--cores", 2, "--keep-going", check=False)
    assert done.returncode == 1
    assert 'Did you mean "level"?' in said_about("typo", done.stdout)
    assert "does not exist" in said_about("lost", done.stdout)
    assert 'Did you mean "score"?' in said_about("column", done.stdout)
    assert done.stdout.splitlines()[-1].startswith("Study ")
    for noise in ("Error in rule", "CalledProcessError", "printf"):
        assert noise not in done.stdout
    assert contents(finished / "results") == results
    assert contents(finished / "data") == data


def test_warnings_reach_the_terminal_and_a_bugs_traceback_only_the_log(fresh, tmp_path):
    source = copy_of_source(tmp_path / "source")
    faulty = "def run(store, **settings):\n    log.warning('Mind 5%.')\n    return 1 / 0\n"
    append(source / "rdlib/pipeline/stages/ingest.py", faulty)
    done = snakemake(fresh, INGEST, "--cores", 1, check=False, PYTHONPATH=str(source))
    assert done.returncode == 1
    assert "warning: Mind 5%." in said_about("scholarship", done.stdout)
    assert "logs/scholarship/ingest.log" in said_about("scholarship", done.stdout)
    assert "return 1 / 0" in (fresh / "logs/scholarship/ingest.log").read_text()


@pytest.mark.parametrize("room", [0, 5000])
def test_a_disk_that_fills_leaves_no_part_of_a_result(fresh, monkeypatch, room):
    monkeypatch.chdir(fresh)
    step = Step("ingest", "scholarship")
    done = subprocess.run(
        [sys.executable, "-B", "-m", "rdlib.pipeline.runner"],
        input=plan(load_config().studies)[step].to_json(),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1
    # With no room even for its record, the job has to say so itself.
    message = read_record(step.record).message if room else done.stderr.splitlines()[-1]
    assert message.startswith('Study "scholarship": ingest found no room on the disk.')
    assert "Traceback" not in done.stderr
    assert list(step.folder.glob("*")) == []


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (MemoryError(), "ran out of memory"),
        (OSError(errno.ENOSPC, "No space left on device"), "no room on the disk"),
        (PermissionError(errno.EACCES, "Permission denied", "results/a"), "results/a: Permission"),
    ],
)
def test_faults_of_the_machine_get_a_short_message(error, words):
    assert words in explain(error, Step("bins", "a"))


@pytest.mark.slow
@pytest.mark.parametrize("stage", [name for name in STUDY_STAGES if name != "boundary"])
def test_the_documented_rerun_after_a_kill_gives_the_clean_results(finished, stage):
    clean = contents(finished / "results")
    step = Step(stage, "año 2.0")
    (finished / step.log).unlink()
    (finished / step.stamp).unlink()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(
        [*SNAKEMAKE, "-c1"], cwd=finished, start_new_session=True, **quiet
    ) as run:
        while not (finished / step.log).exists():
            assert run.poll() is None
            time.sleep(0.01)
        os.killpg(run.pid, signal.SIGKILL)
    # What a kill in the middle of a write leaves.
    output = finished / step.outputs[0]
    output.with_name(f".{output.stem}.partial{output.suffix}").write_text("half")

    snakemake(finished, "--unlock")
    snakemake(finished, "--cores", 2, "--rerun-incomplete")
    assert contents(finished / "results") == clean


@pytest.mark.slow
def test_a_job_that_the_system_kills_gets_a_short_message(fresh, tmp_path):
    source = copy_of_source(tmp_path / "source")
    stage = source / "rdlib/pipeline/stages/ingest.py"
    append(stage, "def run(store, **settings):\n    import os\n    os.kill(os.getpid(), 9)\n")
    done = snakemake(fresh, INGEST, "--cores", 1, check=False, PYTHONPATH=str(source))
    assert "lack of memory" in said_about("scholarship", done.stdout)
