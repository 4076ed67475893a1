"""`peer_study` as if numba were not installed. On few rows, loading it only costs time."""

import runpy
import sys

if __name__ == "__main__":
    sys.modules["numba"] = None
    runpy.run_module("benchmarks.peer_study", run_name="__main__")
