"""The errors that users see."""

from __future__ import annotations


class InputError(ValueError):
    """A model or a request that cannot be answered. The message names the cause."""


class NoClosedFormError(InputError):
    """SymPy found no closed form. The numerical functions may still have the answer."""
