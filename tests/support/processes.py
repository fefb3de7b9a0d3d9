"""Waiting for other processes."""

import time

#: Seconds. It only keeps a test from hanging, so it leaves room for a slow machine.
TIME_LIMIT = 240


def wait_for(condition):
    deadline = time.monotonic() + TIME_LIMIT
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.01)
