"""Bad input and interruptions end with one message."""

import os
import select
import signal
import subprocess
import sys

import pytest
from support.processes import TIME_LIMIT


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("simulate --mixing -1", "mixing must be"),
        ("simulate --mixing nan", "mixing"),
        ("simulate --y0 1.5", "between 0 and 1"),
        ("simulate --thresholds normal:0.5,0", "sd must be above 0"),
        ("simulate --thresholds normla:0.5,0.1", "did you mean 'normal'"),
        ("simulate --side 2", "too small"),
        ("simulate --side 10000000", "memory"),
        ("compare --side 10000000", "memory"),
        ("simulate --side 10 --size 100", "drop --side"),
        ("simulate --neighbors 5", "well-mixed"),
        ("simulate --neighbors many", "whole number or inf"),
        ("simulate --level latice", "did you mean 'lattice'"),
        ("simulate --level ode --runs 5", "cannot honour --runs"),
        ("simulate --out a.txt", "end it in"),
        ("simulate --runs x", "--runs"),
        ("outcome --thresholds normal:0.7,0.2", "two stable equilibria"),
        ("compare --size 100 --mixing 1", "no mixing rates"),
    ],
)
def test_bad_input_exits_with_one_message(cli, line, message):
    output = cli(line, status=2)
    assert message in output.err
    assert (output.out, output.err.count("Error")) == ("", 1)


@pytest.mark.skipif(os.name == "nt", reason="needs a POSIX terminal")
@pytest.mark.usefixtures("interruptible")
def test_long_work_shows_progress_and_yields_to_ctrl_c():
    import pty
    import termios

    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    command = [sys.executable, "-m", "thresholdmix", "simulate", "--mixing", "1", "--until", "1e9"]
    with subprocess.Popen(command, stderr=terminal) as process, open(screen, "rb", 0) as output:
        os.close(terminal)
        try:
            first = b""
            while not first.strip() or first.rstrip().endswith(b"kept."):  # a notice of compiling
                assert select.select([output], [], [], TIME_LIMIT)[0], "no progress was shown"
                first = output.read(200)
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 130
        finally:
            process.kill()
    assert b"lattice" in first
    assert b"%|" in first


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("outcome --level gillespie --method bit_sliced", "cannot honour --method"),
        ("outcome --level master --scheduler nowhere", "cannot honour --scheduler"),
        ("outcome --over mixing=1:2", "FIRST:LAST:COUNT"),
        ("outcome --over mixing=1,2 --out a.json", ".nc, .csv"),
        ("outcome --over y0=0.7,0.8 --y0 0.7", "both"),
        ("show missing.nc", "cannot read"),
    ],
)
def test_bad_sweeps_are_refused(cli, line, message):
    assert message in cli(line, status=2).err
