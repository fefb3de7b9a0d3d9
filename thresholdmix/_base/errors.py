"""The errors that users see."""

from __future__ import annotations


class InputError(ValueError):
    """A model or a request that cannot be answered. The message names the cause.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> try:
    ...     tm.Normal(0.5, -1)
    ... except tm.InputError as error:
    ...     print(error)
    sd must be a finite number above 0, not -1
    """


class NoClosedFormError(InputError):
    """SymPy found no closed form. The numerical functions may still have the answer."""
