"""What 0.1.0 offered is still there. That release wrote `output.txt` and `interface.json`."""

import inspect
import json
import runpy
from operator import attrgetter
from pathlib import Path

import pytest

import thresholdmix as tm

HERE = Path(__file__).parent
INTERFACE = json.loads((HERE / "interface.json").read_text(encoding="utf-8"))


def test_its_program_prints_the_same(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(HERE / "program.py", run_name="__main__")
    assert capsys.readouterr().out == (HERE / "output.txt").read_text(encoding="utf-8")


def test_its_names_arguments_and_defaults_remain():
    for name, then in INTERFACE["python"].items():
        value = attrgetter(name)(tm)
        members = {*dir(value), *getattr(value, "__dataclass_fields__", ())}
        assert set(then.get("members", ())) <= members, name
        if "positional" in then:
            parameters = inspect.signature(value).parameters.values()
            now = [str(parameter.replace(annotation=parameter.empty)) for parameter in parameters]
            assert now[: len(then["positional"])] == then["positional"], name
            assert set(then["others"]) <= set(now), name


@pytest.mark.parametrize("command", INTERFACE["commands"])
def test_its_flags_remain(cli, command):
    offered = cli(f"{command} --help").out.replace(",", " ").split()
    assert set(INTERFACE["commands"][command]) <= set(offered)
