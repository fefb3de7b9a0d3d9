"""Commands that need no simulation."""

from __future__ import annotations

from .. import theory
from ._options import Json, ModelOptions, with_model_options
from ._output import show


@with_model_options
def equilibria(options: ModelOptions, as_json: Json = False) -> None:
    """List the mean field's equilibria and their stability.

    \b
    Example: thresholdmix equilibria --thresholds normal:0.6,0.225 --neighbors 24
    """
    show(theory.equilibria(options.model()), as_json)
