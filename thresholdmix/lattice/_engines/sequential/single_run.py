"""One run that is stopped now and then, to look at its individuals."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...._base import Floats, Integers
from ....ensemble._internal import Task
from ....model._internal import ADOPTS, KIND
from ..ledger import NEVER, RUNNING, new_ledger
from . import kernel
from .driver import Sequential
from .looking import net_flips

_PLACES_AT_ONCE = 2**21


class SingleRun:
    """It can be taken to each of `times` in turn. `pulse` hears how far it has come."""

    def __init__(
        self,
        engine: Sequential,
        y0: float,
        times: Floats,
        rng: np.random.Generator,
        pulse: Callable[[float], None],
    ) -> None:
        self.engine = engine
        engine.require_within_reach(y0, times[-1])
        self.times = times
        self.rng = rng
        self.pulse = pulse
        self.people = engine.recruiter.draw(y0, 1, rng, lambda: pulse(0), engine.code_type)
        tracks = engine.intervene(self.people, rng)
        self.batch = engine.new_batch(self.people, first_run=0)
        self.events, setting = engine.set_up(rng)
        self.setting = setting._replace(tracks=tracks)
        ledger = new_ledger(engine, Task(y0, times), 1, rng)
        self.targets = ledger.targets[0]
        self.ledger = ledger._replace(targets=np.zeros((1, 1), np.int64))
        self.watch = engine.watch

    def follow_moves(self) -> None:
        """Go on when no state can change any more, if people still move."""
        if self.engine.mixing or self.engine.mobility:
            self.watch = self.watch._replace(patience=NEVER)

    def follow_changes(self) -> None:
        """Note when each kind last changes state."""
        setting = self.setting
        tracks = setting.tracks._replace(changed=np.zeros(self.engine.size, np.int64))
        # Only the general loop keeps tracks.
        views = setting.views._replace(current=setting.views.current[:0])
        self.setting = setting._replace(tracks=tracks, views=views)

    def go_to(self, index: int) -> None:
        """Run until `times[index]`."""
        ledger = self.ledger
        progress = self.batch.progress
        ledger.targets[0, 0] = self.targets[index]
        ledger.noted[0] = 0
        ledger.stops[0] = RUNNING
        progress["run"] = 0
        progress["begun"] = index > 0
        while not progress["run"]:
            self.pulse(ledger.updates[0] / max(self.targets[-1], 1))
            kernel.advance(self.batch, self.setting, self.events, ledger, self.watch)

    @property
    def states(self) -> Integers:
        """By place."""
        return self.people.codes[0] & ADOPTS

    @property
    def kinds(self) -> Integers:
        """By place."""
        return self.people.codes[0] // KIND

    @property
    def adoption(self) -> float:
        return int(self.batch.progress["adopters"]) / self.engine.size

    def drift(self) -> float:
        """The expected dy/dt now: the share that would adopt, less the share that would reject."""
        size = self.engine.size
        gain = 0.0
        for first in range(0, size, _PLACES_AT_ONCE):
            last = min(first + _PLACES_AT_ONCE, size)
            gain += net_flips(
                self.batch.codes,
                self.people.thresholds,
                self.setting.ties,
                self.engine.rule,
                first,
                last,
            )
        return gain / size

    def last_changes(self) -> Floats:
        """By kind, the time of the last change of state, or NaN."""
        size = self.engine.size
        updates = self.setting.tracks.changed
        times = updates / size
        if self.engine.synchronous:
            times = np.ceil(times)
        elif self.engine.model.updating == "poisson":
            times = self._on_poisson_clock(updates)
        return np.where(updates > 0, times, np.nan)

    def _on_poisson_clock(self, updates: Integers) -> Floats:
        """Given how many updates fall between two of the times, they are spread evenly at random.

        So the waits between them are exponential, and scaled to fill the span.
        """
        times = np.zeros(len(updates))
        began = before = 0
        for ended, after in zip(self.times, self.targets, strict=True):
            within = np.flatnonzero((before < updates) & (updates <= after))
            within = within[np.argsort(updates[within])]
            waits = self.rng.gamma(np.diff(updates[within], prepend=before, append=after + 1))
            times[within] = began + (ended - began) * waits.cumsum()[:-1] / waits.sum()
            began, before = ended, after
        return times
