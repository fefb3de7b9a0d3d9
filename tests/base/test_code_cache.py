"""A cache of compiled kernels that is damaged or full costs only the time to compile."""

import os
import subprocess
import sys

import pytest

KERNEL = """
from thresholdmix._base.compiled import kernel

@kernel
def double(x):
    return 2 * x

print(double(21), sum(double.stats.cache_hits.values()))
"""
NO_ROOM = """
import resource, signal
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
"""


def run(folder, prelude=""):
    """The kernel's answer, and whether it came from the cache."""
    (folder / "script.py").write_text(prelude + KERNEL)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
    command = [sys.executable, "-B", folder / "script.py"]
    return subprocess.check_output(command, env=environment, text=True).split()


def test_a_damaged_cache_is_compiled_again(tmp_path):
    assert run(tmp_path) == ["42", "0"]
    (path,) = (path for path in (tmp_path / "cache").rglob("*") if path.is_file())
    whole = path.read_bytes()
    code = whole.index(b"\x7fELF") + 64 if b"\x7fELF" in whole else len(whole) // 2
    for damaged in (whole[: len(whole) // 2], whole[:code] + bytes(64) + whole[code + 64 :]):
        path.write_bytes(damaged)
        assert run(tmp_path) == ["42", "0"]
    assert run(tmp_path) == ["42", "1"]


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX limits")
def test_a_full_disk_leaves_no_broken_file(tmp_path):
    assert run(tmp_path, NO_ROOM) == ["42", "0"]
    assert not [path for path in (tmp_path / "cache").rglob("*") if path.is_file()]


def test_a_kernel_notices_an_edit_to_another_file(tmp_path):
    package = tmp_path / "package"
    package.mkdir()
    (package / "outer.py").write_text(
        "from thresholdmix._base.compiled import kernel\n"
        "from .constants import OFFSET\n"
        "from .inner import scaled\n"
        "answer = kernel(lambda x: scaled(x) + OFFSET)"
    )

    def answer(factor, offset):
        (package / "constants.py").write_text(f"OFFSET = {offset}")
        (package / "inner.py").write_text(
            "from thresholdmix._base.compiled import inlined\n"
            f"scaled = inlined(lambda x: {factor} * x)"
        )
        script = (
            "from package.outer import answer; print(answer(10), *answer.stats.cache_hits.values())"
        )
        return subprocess.check_output([sys.executable, "-Bc", script], cwd=tmp_path).split()

    assert answer(2, 0) == [b"20"]
    assert answer(2, 0) == [b"20", b"1"]
    assert answer(3, 0) == [b"30"]
    assert answer(3, 1) == [b"31"]
