"""Time and memory from 5,000 rows to 100 million, in one run: python -m benchmarks"""

import subprocess
import sys

if __name__ == "__main__":
    commands = [
        [sys.executable, "-m", f"benchmarks.{name}"] for name in ("small", "speed", "registers")
    ]
    sys.exit(max([subprocess.call(command) for command in commands]))
