"""The names of the theory's methods."""

from __future__ import annotations

from typing import Literal, TypeAlias

#: How the theory answers a question about a course in time, or about p+.
TheoryMethod: TypeAlias = Literal["ode", "master", "linear_noise", "finite_mixing"]
#: The same for a transition time.
TimeMethod: TypeAlias = Literal["ode", "master"]
#: An approximation for finite mixing.
Approximation: TypeAlias = Literal["cluster", "pair", "ame", "first_order"]
