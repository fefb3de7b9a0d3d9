"""`--out` loses neither an input nor a result."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import pytest
from support.processes import TIME_LIMIT

import thresholdmix as tm

TIES = "source,target\na,b\nb,c\nc,a\nc,d\n"
PEOPLE = "name,threshold\na,0.1\nb,0.4\nc,0.6\nd,0.9\n"


@pytest.fixture
def inputs(cli):
    Path("ties.csv").write_text(TIES)
    Path("people.csv").write_text(PEOPLE)


@pytest.mark.parametrize(
    "line",
    [
        "simulate --network ties.csv --out ties.csv",
        "simulate --network ties.csv --out a.json --out ./sub/../ties.csv",
        "transition --network ties.csv --nodes people.csv --out people.csv",
        "outcome --thresholds people.csv --out people.csv",
        "history --network ties.csv --y0 0.5 --out ties.csv",
        "history --network ties.csv --y0 0.5 --out link.csv",
        "tipping --network ties.csv --out ties.csv",
        "simulate --store s --out s/store.json",
    ],
)
def test_an_input_is_never_overwritten(line, cli, inputs):
    os.link("ties.csv", "link.csv")
    assert cli(line, status=2).out == ""
    assert (Path("ties.csv").read_text(), Path("people.csv").read_text()) == (TIES, PEOPLE)
    assert len(list(Path().iterdir())) == 3


def test_show_does_not_overwrite_what_it_shows(cli):
    cli("simulate --side 5 --out a.csv")
    assert "would overwrite the input" in cli("show a.csv --out a.csv", status=2).err


@pytest.mark.slow
def test_a_closed_pipe_costs_no_file(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    line = "-m thresholdmix simulate --level ode --json --out p.csv --out p.json"
    ended = subprocess.run(
        [sys.executable, *line.split()],
        stdout=writer,
        stderr=subprocess.PIPE,
        cwd=tmp_path,
        timeout=TIME_LIMIT,
    )
    os.close(writer)
    assert (ended.returncode, ended.stderr.split()) == (0, b"Saved p.csv Saved p.json".split())
    assert tm.load(tmp_path / "p.csv")["adoption"].size == tm.load(tmp_path / "p.json").t.size


def test_every_out_is_tried_and_the_result_is_printed(cli, monkeypatch):
    failures = [OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))]

    def sync(_):
        if failures:
            raise failures.pop()

    monkeypatch.setattr(os, "fsync", sync)
    output = cli("simulate --level ode --out a.csv --out b.json --out c.png", status=1)
    assert "mean y" in output.out
    assert "a.csv: No space left" in output.err
    assert sorted(path.name for path in Path().iterdir()) == ["b.json", "c.png"]


@pytest.mark.parametrize(
    "line",
    [
        "compare --size 50 --runs 2 --seed 1",
        "derive drift --neighbors 2",
        "equilibria",
        "bifurcations --vary mean --between 0.57,0.6 --hysteresis",
        "crossing --side 12 --mixing 1 --precision 0.02 --seed 1",
        "history --side 4 --y0 0.5",
        "animate --side 4 --frames 2",
        "projection --side 10 --mixing 1 --until 10 --seed 1",
        "validate --quick --group gillespie --seed 1",
    ],
)
def test_every_command_saves_what_show_replays(line, cli):
    cli(f"{line} --out a.json")
    assert "the same numbers" in cli("show a.json --replay").err


def test_a_result_on_ones_own_network_is_replayed(cli, inputs):
    model = "--network ties.csv --nodes people.csv"
    cli(f"history {model} --y0 0.5 --mixing 1 --noise 0.1 --out a.json")
    assert "give it again with --network" in cli("show a.json --replay", status=2).err
    assert "the same numbers" in cli(f"show a.json --replay {model}").err
    Path("ties.csv").write_text(TIES + "a,d\n")
    assert "not the model" in cli(f"show a.json --replay {model}", status=2).err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"simulate --runs {10**21}", "10^12 at the most"),
        (f"outcome --over mixing=1,2 --runs {10**21}", "10^12 at the most"),
        (f"compare --runs {10**21}", "10^12 at the most"),
        (f"fastest --runs {10**21}", "10^12 at the most"),
        (f"projection --mixing 1 --runs {10**21}", "10^12 at the most"),
        ("compare --until 1e300", "can follow this model up to"),
        ("map --until 1e300", "would take years"),
        ("history --y0 1 --mixing 1 --times 1e300", "would take years"),
        ("outcome --over mixing=0:1:1000000", "fewer than 10^6"),
        ("outcome --over mixing=0:1:1000 --over y0=0.6:0.7:1000", "fewer than 10^6"),
    ],
)
def test_absurd_sizes_are_refused(line, message, cli):
    assert message in cli(line, status=2).err
