"""The header of a file in UCINET's DL: sizes, layout and labels. Faults raise ValueError."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

#: Blanks, commas and equal signs all separate words.
_WORD = re.compile(r'"([^"]*)"|([^\s,="]+)')
_PHRASE = re.compile(
    r"""(?<![^\s,])(?:
        (?P<size>n[rcm]?) \s*[=,]?\s* (?P<number>\d+)\b
        | format \s*=?\s* (?P<layout>\w+)
        | (?:diagonal|diag) \s*=?\s* (?P<diagonal>present|absent)
        | (?:(?P<whose>row|col|column|matrix|level)\s+)? labels?
            (?: \s*[=:]?\s* (?P<embedded>embed\w*) \s*:? | \s*: )
    )""",
    re.IGNORECASE | re.VERBOSE,
)
_LAYOUTS = {
    "fullmatrix": "fullmatrix|fm|full",
    "upperhalf": "upperhalf|uh",
    "lowerhalf": "lowerhalf|lh",
    "edgelist1": "edgelist1?|el1?",
    "edgelist2": "edgelist2|el2",
    "nodelist1": "nodelist1?|nl1?",
    "nodelist1b": "nodelist1b|nl1b",
    "nodelist2": "nodelist2|nl2",
}
_OWNERS = {"": ("row", "column"), "col": ("column",), "level": ("matrix",)}


def words_of(text: str) -> list[str]:
    if '"' not in text:
        return text.replace(",", " ").split()
    return [quoted or bare for quoted, bare in _WORD.findall(text)]


@dataclass
class Header:
    rows: int = 0
    columns: int = 0
    matrices: int = 1
    #: Whether the rows and columns were counted apart, by NR and NC.
    two_sizes: bool = False
    layout: str = "fullmatrix"
    diagonal: bool = True
    #: For "row", "column" and "matrix": the labels listed, and whether the data hold them.
    labels: dict[str, list[str]] = field(default_factory=dict)
    embedded: set[str] = field(default_factory=set)


def parse_header(text: str) -> Header:
    """`text` is what stands between DL and DATA."""
    header = Header()
    # A quoted label may look like a keyword.
    masked = re.sub(r'"[^"]*"', lambda quoted: "_" * len(quoted[0]), text)
    phrases: list[re.Match[str]] = []
    for phrase in _PHRASE.finditer(masked):
        in_labels = bool(phrases) and phrases[-1][0].endswith(":") and not phrases[-1]["embedded"]
        if not (in_labels and phrase["size"] and "=" not in phrase[0]):  # such as the label n1
            phrases.append(phrase)

    for phrase, following in zip(phrases, [*phrases[1:], None], strict=False):
        rest = text[phrase.end() : following.start() if following else None]
        words = words_of(rest)
        if phrase["size"]:
            _set_size(header, phrase["size"].lower(), int(phrase["number"]))
        elif phrase["layout"]:
            header.layout = _layout(phrase["layout"].lower())
        elif phrase["diagonal"]:
            header.diagonal = phrase["diagonal"].lower() == "present"
        else:
            whose = (phrase["whose"] or "").lower()
            owners = _OWNERS.get(whose, (whose,))
            if phrase["embedded"]:
                header.embedded.update(owners)
            if words:
                header.labels |= dict.fromkeys(owners, _labels_in(rest, header, owners[0]))
            continue
        if words:
            raise ValueError(f"its header has {words[0]!r}, which is not understood")
    if not (header.rows and header.columns):
        raise ValueError("its header gives no N, or no NR and NC")
    return header


def _labels_in(text: str, header: Header, owner: str) -> list[str]:
    """Some programs leave names with blanks unquoted, between commas or one to a line."""
    count = {"row": header.rows, "column": header.columns, "matrix": header.matrices}[owner]
    words = words_of(text)
    whole = [label.strip() for label in re.split(r"[,\n]", text) if label.strip()]
    return whole if len(words) != count == len(whole) else words


def _set_size(header: Header, name: str, number: int) -> None:
    if name == "nm":
        header.matrices = number
    if name in ("n", "nr"):
        header.rows = number
    if name in ("n", "nc"):
        header.columns = number
    header.two_sizes |= name in ("nr", "nc")


def _layout(name: str) -> str:
    for layout, spellings in _LAYOUTS.items():
        if re.fullmatch(spellings, name):
            return layout
    raise ValueError(f"its format {name} is not read; export it as {', '.join(_LAYOUTS)}")
