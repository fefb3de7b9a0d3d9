import pytest

import thresholdmix as tm

LEVELS = ["ode", "master", "gillespie", "lattice"]


def test_equilibria(cli, cli_json):
    found = [(round(p["y"], 4), p["stable"]) for p in cli_json("equilibria")["equilibria"]]
    assert found == [(0.0089, True), (0.6752, False), (0.9554, True)]
    assert "0.675225802384259" in cli("equilibria").out
    assert len(cli_json("equilibria --neighbors inf")["equilibria"]) == 3


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize("population", ["--side 20", "--size 400 --neighbors inf"])
def test_every_level_answers_every_question(cli_json, level, population):
    common = f"--level {level} {population} --seed 1"
    path = cli_json(f"simulate {common} --y0 0.4 --until 2")
    assert (path["t"][-1], len(path["mean"]), len(path["stderr"])) == (2, 101, 101)
    assert path["mean"][-1] < 0.3
    assert cli_json(f"outcome {common} --y0 0.3")["estimate"] < 0.01
    # Without mixing a run may freeze, and with an upper state a rare one would decide the mean.
    time = cli_json(f"transition {common} --y0 0.3 --to 0.2 --mixing 1 --thresholds normal:0.8,0.3")
    assert time["estimate"] == pytest.approx(10 ** time["log10_estimate"])
    assert (time["unfinished"], time["stderr"] > 0) == (0, level in LEVELS[2:])


def test_a_time_out_of_range_is_null(cli_json):
    time = cli_json("transition --level master --size 100000")
    assert time["estimate"] is None
    assert time["log10_estimate"] > 1000


def test_mixing_at_a_well_mixed_level_is_remarked_on(cli):
    assert "whatever the mixing" in cli("simulate --level ode --mixing 1").err


def test_compare_writes_its_figure(cli_json, tmp_path):
    result = cli_json("compare --side 20 --runs 10 --seed 1 --mixing 0 --mixing 2 --out a/b.pdf")
    assert [level["mixing"] for level in result["levels"][3:]] == [0, 0, 2, 2]
    assert (tmp_path / "a" / "b.pdf").read_bytes().startswith(b"%PDF")


def test_out_stores_the_result_or_a_figure(cli, cli_json, tmp_path):
    printed = cli_json("simulate --side 10 --out a.json")
    assert tm.load("a.json").mean.tolist() == printed["mean"]
    cli("simulate --side 10 --out a.png")
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_derive_takes_names_for_symbols_and_evaluates_nothing(cli, cli_json):
    line = "derive drift --thresholds normal:m,sigma --neighbors inf"
    assert "Φ((y - m)/sigma)" in cli(line).out
    assert r"\sigma" in cli(f"{line} --latex").out
    assert "Sum(" in cli_json("derive activation --neighbors n")["text"]["activation"][1]
    assert "o[j]" in cli("derive mixing --thresholds F --neighbors n").out
    assert "not a number" in cli("derive --thresholds constant:exit()", status=2).err


def test_digits(cli_json):
    tipping = cli_json("equilibria --digits 30")["equilibria"][1]
    assert (tipping["y"], len(tipping["digits"])) == (0.6752258023842591, 32)


@pytest.mark.slow_after(2)
@pytest.mark.parametrize(
    ("options", "key"),
    [
        ("--vary mean --between 0.5,0.7", "folds"),
        ("--vary mean --hysteresis", "hysteresis"),
        ("--vary mean --vary sd --neighbors 4", "cusps"),
        ("--vary neighbors", "smallest"),
    ],
)
def test_bifurcations(cli_json, tmp_path, options, key):
    result = cli_json(f"bifurcations {options} --out a.svg")
    assert result[key]
    assert key != "folds" or result[key][0]["parameter"] == pytest.approx(0.582717512738557)
    assert "<svg" in (tmp_path / "a.svg").read_text(encoding="utf-8")


def test_a_sweep_is_saved_shown_and_replayed(cli, cli_json, tmp_path):
    line = "outcome --side 12 --over mixing=0.1:10:3:log --over y0=0.6,0.7 --runs 20 --seed 1"
    assert "sequential" in cli(f"{line} --out a.csv --out a.png").out
    data = cli_json(line)
    assert (data["mixing"], data["dimensions"]) == ([0.1, 1, 10], ["mixing", "y0"])
    assert cli_json("show a.csv --out a.nc")["estimate"] == data["estimate"]
    assert "the same numbers" in cli("show a.nc --replay").err
    edited = tm.load("a.nc")
    edited["estimate"][0, 0] += 0.05
    tm.save(edited, "a.nc")
    assert "OTHER" in cli("show a.nc --replay", status=1).err
    assert (tmp_path / "a.png").stat().st_size
