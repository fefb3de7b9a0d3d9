import re

import pytest


@pytest.mark.parametrize("command", ["compare", "equilibria", "simulate", "outcome", "transition"])
def test_help_gives_an_example(cli, command):
    assert f"Example: thresholdmix {command}" in cli(f"{command} --help").out


def sections(text):
    """The first word of each entry, by its heading."""
    found = re.findall(r"(?m)^(\w[\w ,']+):\n((?:  .*\n)+)", text)
    return {heading: re.findall(r"(?m)^  ([\w-]+)", body) for heading, body in found}


def test_commands_stand_under_their_task(cli):
    found = sections(cli("--help").out)
    assert found["Formulas and equilibria"] == ["derive", "equilibria", "bifurcations"]
    assert found["Compare the levels"][0] == "compare"
    assert "Commands" not in found


def test_options_stand_under_their_task(cli):
    found = sections(cli("transition --help").out)
    assert list(found)[:2] == ["Question", "Model"]
    assert {"--y0", "--to", "--level"} <= set(found["Question"])
    assert {"--thresholds", "--mixing"} <= set(found["Model"])
    assert {"--seed", "--workers", "--store"} <= set(found["Running"])
    assert "--delimiter" in found["Reading a network file"]
