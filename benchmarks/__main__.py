"""Print the tables of the manual's page on performance, as Markdown."""

import argparse
import platform

import numba
from llvmlite import binding

from . import (
    chain,
    closures,
    comparison,
    first_use,
    fits,
    intervals,
    lifetimes,
    memory,
    network,
    peers,
    scaling,
    speed,
    targets,
)

SECTIONS = {
    "speed": speed.table,
    "runs": speed.by_runs,
    "peers": peers.table,
    "first_use": first_use.table,
    "memory": memory.table,
    "methods": scaling.methods,
    "reading": network.reading,
    "closures": closures.table,
    "law": closures.law,
    "intervals": intervals.table,
    "comparison": comparison.allowances,
    "rules": comparison.other_rules,
    "false_alarms": comparison.false_alarms,
    "chain": chain.table,
    "rare": lifetimes.speed,
    "lifetimes": lifetimes.table,
    "fit": fits.speed,
    "fit_intervals": fits.coverage,
    "targets": targets.table,
}

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; by default all")
parser.add_argument(
    "--against", metavar="COMMIT", help="time this commit too, in the sections speed and first_use"
)
arguments = parser.parse_args()
names = arguments.sections or list(SECTIONS)
if unknown := set(names) - set(SECTIONS):
    parser.error(f"unknown section {unknown.pop()}")
print(
    f"{binding.get_host_cpu_name()}, Python {platform.python_version()}, numba {numba.__version__}"
)
for name in names:
    print(f"\n## {name}\n")
    rows = SECTIONS[name](arguments.against) if name in ("speed", "first_use") else SECTIONS[name]()
    for index, row in enumerate(rows):
        print(
            f"| {' | '.join(row)} |" + ("" if index else "\n" + "|---" * len(row) + "|"), flush=True
        )
