import json

import pytest

from thresholdmix.cli._app import run


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(line, status=0):
        assert run(line.split() if isinstance(line, str) else line) == status
        return capsys.readouterr()

    return call


@pytest.fixture
def cli_json(cli):
    return lambda line: json.loads(cli(f"{line} --json").out, parse_constant=pytest.fail)
