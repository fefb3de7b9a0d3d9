"""What the formats in XML share."""

from __future__ import annotations

import re
from typing import Any
from xml.etree.ElementTree import Element, ParseError, fromstring

from ...._base import InputError
from ...._base.files import decode
from ..choices import Choices

_DECLARATION = re.compile(r"\A\s*<\?xml[^>]*\?>")
_TRUTHS = {"true": True, "1": True, "false": False, "0": False}


def parse_xml(content: bytes, kind: str, choices: Choices) -> tuple[Element, list[str]]:
    """The root and any note on the encoding. Tags lose their namespaces, which vary by version."""
    # An editor that saves in another encoding leaves the declaration as it was.
    encoding = choices.encoding
    declared = re.match(rb"\s*<\?xml[^>]*encoding=.([\w-]+)", content)
    if declared and not encoding and not declared[1].lower().startswith(b"utf"):
        encoding = declared[1].decode()
    text, notes = decode(content, choices.path, encoding)
    if "<!ENTITY" in text:
        raise InputError(
            f"{choices.path} defines XML entities, which are refused since they can expand "
            "without end"
        )
    try:
        root = fromstring(_DECLARATION.sub(lambda found: "\n" * found[0].count("\n"), text))
    except ParseError as error:
        raise InputError(f"{choices.path} is not readable {kind}: {error}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag != kind or root.find("graph") is None:
        raise InputError(
            f"{choices.path} is not readable {kind}: it has no <{kind}> with a <graph>"
        )
    return root, notes


def required(element: Element, name: str, choices: Choices) -> str:
    value = element.get(name)
    if value is None:
        raise InputError(f"{choices.path} has a <{element.tag}> without its {name}")
    return value


def typed(text: str, kind: str | None) -> Any:
    """The value that `text` stands for. One that does not fit its declared type stays text."""
    try:
        if kind in ("int", "integer", "long", "short", "byte"):
            return int(text)
        if kind in ("float", "double", "bigdecimal"):
            return float(text)
    except ValueError:
        return text
    return _TRUTHS.get(text.strip().lower(), text) if kind == "boolean" else text
