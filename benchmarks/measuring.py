"""Run a command in a process of its own, for its time and peak memory."""

import json
import os
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[1]
# Started from this small process, a child does not inherit the benchmark's own peak memory.
_LAUNCHER = """
import resource, subprocess, sys, time
started = time.perf_counter()
subprocess.run(sys.argv[1:], check=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - started, usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
"""


@dataclass(frozen=True)
class Measure:
    seconds: float
    megabytes: float  # the peak of the largest process
    numbers: Sequence[float] = ()
    cpu_seconds: float = 0.0  # of all its processes, or of the work that it timed itself

    def __str__(self) -> str:
        in_seconds = round(self.seconds, 3) >= 0.1
        duration = f"{self.seconds:.3g} s" if in_seconds else f"{1e3 * self.seconds:.2g} ms"
        return f"{duration}, {self.megabytes:,.0f} MB"


def measure(*arguments: object, folder: Path = ROOT) -> Measure:
    """Run `python -m ARGUMENTS`. It may print JSON with its `numbers`, and its own `seconds`."""
    command = [sys.executable, "-c", _LAUNCHER, sys.executable, "-m", *map(str, arguments)]
    # An installed package has its bytecode, so a checkout must be free to write its own.
    environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": ""}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(done.stderr[-3000:])
    *printed, cost = done.stdout.splitlines()
    seconds, cpu_seconds, peak = map(float, cost.split())
    told = json.loads(printed[-1]) if printed and printed[-1].startswith("{") else {}
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    seconds, cpu_seconds = told.get("seconds", seconds), told.get("cpu_seconds", cpu_seconds)
    return Measure(seconds, megabytes, told.get("numbers", ()), cpu_seconds)


def difference(ours: Measure, theirs: Measure) -> float:
    """The largest relative difference between two sets of answers."""
    return max(abs(a / b - 1) for a, b in zip(ours.numbers, theirs.numbers, strict=True))
