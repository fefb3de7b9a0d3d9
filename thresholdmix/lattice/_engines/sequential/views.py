"""On a network without weights, what each place sees is kept up to date.

Few events change a state. So an update only looks up its view, and the neighbours are visited when
there is a change to tell them of. A view is an index into a table of all that can be seen, in which
the values for one degree follow each other by the count of adopters.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...._base import Floats, Integers
from ...._base.compiled import inlined, keep_rolled, peek, poke, prefetch
from ....model._internal import ADOPTS, compiled_side_of
from ..geometry import Ties


class Views(NamedTuple):
    #: By place.
    current: Integers
    #: As they were when the synchronous step began. Otherwise it is `current` again.
    before: Integers
    #: By degree, the view with no adopter in it.
    first: Integers
    #: By view.
    values: Floats
    #: Who watches each place, in compressed rows.
    starts: Integers
    watchers: Integers


@inlined
def look_afresh(views: Views, ties: Ties, codes: Integers) -> None:
    for place in range(len(codes)):
        first = peek(ties.starts, place)
        last = peek(ties.starts, place + 1)
        view = peek(views.first, last - first)
        for tie in range(first, last):
            keep_rolled()
            view += peek(codes, peek(ties.steps, tie)) & ADOPTS
        poke(views.current, place, view)


@inlined
def side_in_view(views: Views, place: int, threshold: float) -> int:
    seen = views.values[np.uint64(peek(views.before, place))]
    return compiled_side_of(seen, threshold, 0.0)


@inlined
def show_change(views: Views, place: int, change: int) -> None:
    for tie in range(peek(views.starts, place), peek(views.starts, place + 1)):
        keep_rolled()
        watcher = peek(views.watchers, tie)
        poke(views.current, watcher, peek(views.current, watcher) + change)


@inlined
def fetch_views(views: Views, soon: int, later: int) -> None:
    prefetch(views.current, later)
    prefetch(views.starts, later)
    prefetch(views.watchers, peek(views.starts, soon))
