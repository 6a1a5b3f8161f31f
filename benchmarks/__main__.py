"""Run the benchmarks beside the peers that are installed, and check answers and targets.

The peers are PRISM 2.x (`upprism` on PATH), hmmlearn, scikit-learn, NLTK, and ProbLog with PySDD.
"""

import argparse
import os
import sys
import tempfile
from pathlib import Path

from benchmarks import (
    classroom,
    exact,
    gaussians,
    growth,
    hidden,
    interrupts,
    learning,
    prolog,
    sliders,
)
from benchmarks.measure import UPPRISM, Report
from prism_kernel.graph import jit

PARTS = {
    "workloads": learning.main_workloads,
    "styles": learning.styles,
    "tenfold": learning.tenfold,
    "gaussians": gaussians.updates,
    "hidden": hidden.hidden_values,
    "classroom": classroom.waiting,
    "sliders": sliders.latency,
    "interrupts": interrupts.answering,
    "exact": exact.beside_problog,
    "prolog": prolog.speeds,
    "growth": growth.plot,
}

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)}; all by default")
parts = parser.parse_args().parts or list(PARTS)
if unknown := set(parts) - set(PARTS):
    parser.error(f"there is no part {unknown.pop()}")
if not UPPRISM:
    print("upprism is not on PATH, so there are no ratios to PRISM.")
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
jit.warm()
report = Report()
with tempfile.TemporaryDirectory() as folder:
    for part in parts:
        PARTS[part](report, Path(folder))
print("", *(f"MISSED {target}" for target in report.missed), sep="\n")
sys.exit(bool(report.missed))
