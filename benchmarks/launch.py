"""Run a command, then print its time and its peak memory.

Linux counts a parent's size in the peak of its child. So the parent must be as small as this.
"""

import os
import subprocess
import sys
import time
from contextlib import suppress


def peak_bytes(process: subprocess.Popen[bytes]) -> int:
    if hasattr(os, "wait4"):
        return os.wait4(process.pid, 0)[2].ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    import psutil

    watched, peak = psutil.Process(process.pid), 0
    with suppress(psutil.NoSuchProcess):
        while process.poll() is None:
            peak = watched.memory_info().peak_wset
            time.sleep(0.01)
    return peak


if __name__ == "__main__":
    start = time.perf_counter()
    peak = peak_bytes(subprocess.Popen(sys.argv[1:], stdin=subprocess.DEVNULL))
    print(f"\n{time.perf_counter() - start} {peak}")
