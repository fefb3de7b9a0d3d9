"""From two CSV files to a list of names."""

from pathlib import Path

import numpy as np
import pytest
from support.surveys import log_likelihood, survey, times_in

import thresholdmix as tm

NETWORK = tm.networks.poisson(150, 6, rng=1)
TRUTH = tm.Model(tm.Normal(0.35, 0.15), NETWORK, attention=0.6, noise=0.08, irreversible=True)
STATES = survey(TRUTH, 0.08, 8, rng=1)
FILES = "--network ties.csv --nodes people.csv"
CASCADE = f"{FILES} --irreversible --thresholds uniform:0,1 --seed 1 --runs 50"


@pytest.fixture(autouse=True)
def _files(cli):
    ties = [f"{a:04},{b:04}\n" for a, b in zip(*NETWORK.watches.nonzero(), strict=True) if a < b]
    Path("ties.csv").write_text("".join(["from,to\n", *ties]))
    years = np.nan_to_num(2000 + times_in(STATES), nan=999999)
    rows = [f"{at:04},{years[at]:.0f},{STATES[0, at]},{STATES[1, at]}\n" for at in range(150)]
    Path("people.csv").write_text("".join(["id,year,before,after\n", *rows]))


def test_a_fit_gives_its_numbers_and_its_options(cli, cli_json):
    line = f"fit {FILES} --adopted column:year --runs 2"
    assert "--never 999999" in cli(line, status=2).err
    line += " --never 999999 --fixed sd=0.15 --noise 0.08"
    found = cli_json(f"{line} --out fit.png --out fit.json")
    estimates = {name: each["estimate"] for name, each in found["parameters"].items()}
    assert found["log_likelihood"] == pytest.approx(
        log_likelihood(TRUTH.replace(**estimates), STATES)
    )
    assert [each["stderr"] > 0 for each in found["parameters"].values()] == [True, False] * 2
    assert "same numbers" in cli(f"show fit.json --replay {FILES}").err
    options = cli(line).out.splitlines()[-1]
    model = cli_json(f"simulate {FILES} {options} --y0 0 --runs 1")["model"]
    assert model["attention"] == pytest.approx(estimates["attention"], rel=1e-3)


def test_waves_and_other_families(cli_json):
    held = "--fixed mean=0.4,scale=0.1 --noise 0.1 --attention 0.5"
    found = cli_json(f"fit {FILES} --waves before,after --thresholds logistic {held} --runs 2")
    model = tm.Model(tm.Logistic(0.4, 0.1), NETWORK, noise=0.1, attention=0.5)
    assert found["log_likelihood"] == pytest.approx(log_likelihood(model, STATES[:2]))


def test_targets_go_on_to_chances(cli, cli_json):
    found = cli_json(f"targets {CASCADE} --count 3 --out t.csv --out t.json --out t.png")
    assert 3 / 150 < found["estimate"] < 1
    assert found["stderr"] > 0
    Path("plain.txt").write_text("\n".join(found["targets"]))
    Path("own.csv").write_text("Ours\nrank,Label\n1," + "\n2,".join(found["targets"]))
    for name in ("t.csv", "t.json", "plain.txt", "own.csv"):
        assert cli_json(f"chances {CASCADE} --targets {name}")["targets"] == found["targets"]
    cli(f"chances {CASCADE} --targets t.csv --out c.csv --out c.png")
    assert len(Path("c.csv").read_text().splitlines()) == 151
    assert "overwrite" in cli(f"chances {CASCADE} --targets t.csv --out t.csv", status=2).err
    cli(f"history {FILES} --y0 column:before --out h.png")
    assert all(Path(f"{name}.png").stat().st_size for name in "tch")
