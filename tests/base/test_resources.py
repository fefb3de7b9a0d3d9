"""The memory that the process may use, on made-up cgroup trees."""

import threading
import time

import pytest

from thresholdmix._base import resources

MB = 10**6


@pytest.fixture
def cgroups(tmp_path, monkeypatch):
    def build(membership, files):
        (tmp_path / "own").write_text(membership)
        for name, content in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{content}\n")
        return resources.available_memory()

    monkeypatch.setattr(resources, "_OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(resources, "_CGROUP_ROOT", tmp_path)
    return build


def test_the_tightest_group_above_counts_less_what_it_holds(cgroups):
    files = {
        "jobs/7/step/memory.max": "max",
        "jobs/7/memory.max": 90 * MB,
        "jobs/7/memory.current": 70 * MB,
        "jobs/7/memory.stat": f"anon {40 * MB}\nactive_file {10 * MB}\ninactive_file {20 * MB}",
        "jobs/memory.max": 80 * MB,
        "jobs/8/memory.max": MB,
    }
    assert cgroups("0::/jobs/7/step\n", files) == 50 * MB


def test_the_older_layout(cgroups):
    files = {
        "memory/slurm/memory.limit_in_bytes": 60 * MB,
        "memory/slurm/memory.usage_in_bytes": 30 * MB,
        "memory/slurm/memory.stat": f"total_inactive_file {5 * MB}",
        "memory/memory.limit_in_bytes": 2**63 - 4096,
    }
    assert cgroups("5:cpu,cpuacct:/other\n4:memory:/slurm\n", files) == 35 * MB


def test_a_container_that_sees_only_its_own_group(cgroups):
    assert cgroups("0::/docker/abc\n", {"memory.max": 40 * MB}) == 40 * MB


def test_threads_take_turns_when_memory_is_short(monkeypatch):
    monkeypatch.setattr(resources, "available_memory", lambda: 100 * MB)
    budget = resources.MemoryBudget()
    claimed = []

    def work(size):
        with budget.claim(size):
            time.sleep(0.02)
            claimed.append(budget.claimed)

    threads = [
        threading.Thread(target=work, args=[size * MB], daemon=True) for size in [40] * 6 + [150]
    ]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert len(claimed) == 7
    assert set(claimed) <= {40 * MB, 80 * MB, 150 * MB}


def test_the_root_counts_where_the_own_group_is_unknown(cgroups, tmp_path, monkeypatch):
    monkeypatch.setattr(resources, "_OWN_CGROUPS", tmp_path / "missing")
    assert cgroups("", {"memory.max": 40 * MB}) == 40 * MB
