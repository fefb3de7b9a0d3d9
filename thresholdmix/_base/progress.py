"""Progress bars, on standard error and only for work that lasts."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

from .cancelling import check_cancelled


@contextmanager
def progress_bar(label: str, shown: bool | None) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the share done. With `shown` None, show on terminals only."""
    with tqdm(
        total=1.0,
        desc=label,
        delay=1.0,
        leave=False,
        miniters=0,
        disable=None if shown is None else not shown,
        bar_format="{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}",
    ) as bar:

        def report(done: float) -> None:
            check_cancelled()
            bar.update(max(min(done, 1.0) - bar.n, 0.0))

        yield report
