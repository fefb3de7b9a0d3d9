"""The errors, which are public here and raised in every layer."""

from __future__ import annotations

from .._base import InputError, NoClosedFormError

__all__ = ["InputError", "NoClosedFormError"]
