"""Sharing tasks among processes. Each case has its own Python, since pytest may hold threads."""

import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")

PRELUDE = """
import os, signal, threading, time
from functools import partial
from pathlib import Path
from rdlib.pipeline.forking import run_shared

parent = os.getpid()

def note(name):
    with open(name, "a") as file:
        file.write("parent " if os.getpid() == parent else "child ")

def tasks(count):
    return [partial(note, str(number)) for number in range(count)]
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Who did each task, and the script's errors. It ends when all its processes have."""

    def run(script, cores=2):
        monkeypatch.setenv("OMP_NUM_THREADS", str(cores))
        code = f"{PRELUDE}\nos.chdir({str(tmp_path)!r})\n{script}"
        done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
        return [file.read_text().strip() for file in sorted(tmp_path.iterdir())], done.stderr

    return run


@pytest.mark.parametrize(
    ("cores", "expected"),
    [(1, "parent parent parent parent"), (2, "parent child parent child")],
)
def test_each_task_is_done_once(run, cores, expected):
    assert run("run_shared(tasks(4)); run_shared([])", cores) == (expected.split(), "")


def test_a_program_with_threads_is_not_copied(run):
    script = "threading.Thread(target=time.sleep, args=[9], daemon=True).start()"
    assert run(f"{script}\nrun_shared(tasks(2))") == (["parent", "parent"], "")


def test_a_childs_error_is_raised_once_by_the_parent(run):
    _, errors = run("run_shared([*tasks(1), lambda: 1 / 0])")
    assert errors.count("ZeroDivisionError") == 1


@pytest.mark.parametrize(
    "mishap",
    [
        "first = lambda: os.getpid() == parent or os.kill(os.getpid(), signal.SIGKILL)",
        "first = int\ndef refuse(): raise BlockingIOError\nos.fork = refuse",
    ],
    ids=["killed", "no room"],
)
def test_the_parent_does_what_a_child_could_not(run, mishap):
    assert run(f"{mishap}\nrun_shared([first, first, *tasks(2)])") == (["parent", "parent"], "")


def test_a_child_stops_once_its_parent_is_killed(run):
    script = """
def outlive():
    while os.getppid() == parent:
        time.sleep(0.01)
run_shared([partial(os.kill, parent, signal.SIGKILL), outlive, *tasks(2)])
"""
    assert run(script) == ([], "")


def test_a_child_opens_its_own_fonts(run):
    script = """
from rdlib.report.figures.lettering import house_font
shared = house_font()
run_shared([int, lambda: house_font() is shared or note("own")])
"""
    assert run(script) == (["child"], "")
