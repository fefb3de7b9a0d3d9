"""The package as it is or as it was at a commit, compiled for this processor or for AVX2."""

import os
import subprocess
import sys
import tarfile
import tempfile
from functools import cache
from io import BytesIO
from pathlib import Path
from typing import NamedTuple

from llvmlite import binding

ROOT = Path(__file__).parent.parent
#: With -P, the package comes from PYTHONPATH and not from the current folder.
PYTHON = [sys.executable, "-P"]
_FOR_AVX2 = {"NUMBA_CPU_NAME": "skylake", "NUMBA_CPU_FEATURES": ""}


class Build(NamedTuple):
    #: None for the working tree.
    commit: str | None = None
    for_avx2: bool = False

    def __str__(self) -> str:
        target = "AVX2" if self.for_avx2 else "Host"
        return f"{target}, at {self.commit}" if self.commit else target

    @property
    def environment(self) -> dict[str, str]:
        folders = [_checked_out(self.commit).name, str(ROOT)] if self.commit else [str(ROOT)]
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(folders)}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
        return environment | (_FOR_AVX2 if self.for_avx2 else {})


def builds(against: str | None) -> list[Build]:
    """Today's, and beside each that of the commit `against`."""
    targets = [False, True] if binding.get_host_cpu_features().get("avx2") else [False]
    commits = [None, against] if against else [None]
    return [Build(commit, for_avx2) for for_avx2 in targets for commit in commits]


@cache
def _checked_out(commit: str) -> tempfile.TemporaryDirectory[str]:
    folder = tempfile.TemporaryDirectory()
    archive = subprocess.run(
        ["git", "archive", commit, "thresholdmix"], cwd=ROOT, stdout=subprocess.PIPE, check=False
    )
    if archive.returncode:
        sys.exit(f"git has no package at {commit!r}")
    with tarfile.open(fileobj=BytesIO(archive.stdout)) as files:
        files.extractall(folder.name, filter="data")
    return folder
