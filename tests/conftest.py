import json
import signal

import pytest
from hypothesis import settings

import thresholdmix as tm
from thresholdmix.cli._app import run

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture
def paper():
    return tm.Model(tm.Normal(0.55, 0.225), tm.Lattice(100))


@pytest.fixture
def interruptible():
    """A background job ignores SIGINT, and its children inherit that. A handler ends both."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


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
