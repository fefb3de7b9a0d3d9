"""Files that hold several relations among the same people, such as friendship and advice."""

from __future__ import annotations

import numpy as np

from ..._base.files import listed, option, pick_part
from .._populations.ties import Ties
from .choices import Choices

#: Headings of a column or attribute that says which relation a tie belongs to.
RELATION_NAMES = r"(tie|edge|link|relation(ship)?)?(type|kind)|relation(ship)?|layer|interaction"


def choose_relation(ties: Ties, choices: Choices) -> None:
    """Keep the ties of the chosen relation, or else all, with a note that names the relations."""
    names, codes = ties.relations or ([], np.zeros(0, int))
    if choices.relation is not None:
        chosen = pick_part(str(choices.relation), names, "relation", choices.path)
        ties.keep(codes == chosen)
        if others := [name for at, name in enumerate(names) if at != chosen]:
            ties.notes.append(f"The relation {names[chosen]!r} was read, and not {listed(others)}.")
    elif len(names) > 1:
        counts = np.bincount(codes, minlength=len(names))
        ties.notes.append(
            f"The file has {len(names):,} relations, and all were taken together: "
            f"{listed(names)}, with {listed(counts.tolist())} entries. "
            f"Choose one with {option('relation', names[0])}."
        )
