"""Pajek's networks, partitions and vectors. networkx misreads a file with both arcs and edges."""

from __future__ import annotations

import re

from ..._base import FilePath, InputError
from ..._base.files import to_number
from .._populations.ties import Ties, check_size

_TOKEN = re.compile(r'"([^"]*)"|(\S+)')
_SECTIONS = ("arcs", "edges", "arcslist", "edgeslist", "matrix")


def read(text: str, path: FilePath, weight: str | None) -> Ties:
    size, section, row = 0, "", 0
    names: dict[int, str] = {}
    found: list[tuple[int, int, float, bool]] = []

    def node(token: str) -> int:
        if not 1 <= int(token) <= size:
            raise ValueError(f"there is no vertex {token} among the {size:,}")
        return int(token) - 1

    for line, content in enumerate(text.split("\n"), start=1):
        tokens = [quoted or bare for quoted, bare in _TOKEN.findall(content)]
        if not tokens or tokens[0].startswith("%"):
            continue
        try:
            if tokens[0].startswith("*"):
                section, row = tokens[0][1:].lower(), 0
                if section in ("partition", "vector") or (section == "vertices" and size):
                    break
                if section == "vertices":
                    check_size(size := int(tokens[1]), path)
                elif section not in (*_SECTIONS, "network"):
                    raise ValueError(f"the section {tokens[0]} is unknown")
            elif section == "vertices":
                names[node(tokens[0])] = tokens[1] if len(tokens) > 1 and tokens[1] else tokens[0]
            elif section == "matrix":
                cells = [
                    (node(str(at)), to_number(cell)) for at, cell in enumerate(tokens, start=1)
                ]
                found += [(node(str(row + 1)), at, value, False) for at, value in cells if value]
                row += 1
            elif section.endswith("list"):
                found += [
                    (node(tokens[0]), node(other), 1, section == "edgeslist")
                    for other in tokens[1:]
                ]
            elif section in _SECTIONS:
                weighed = len(tokens) > 2 and not tokens[2][0].isalpha()
                value = to_number(tokens[2]) if weighed else 1
                found.append((node(tokens[0]), node(tokens[1]), value, section == "edges"))
        except InputError:
            raise
        except (ValueError, IndexError) as error:
            raise InputError(
                f"{path}, line {line}: cannot read {content.strip()!r:.60} as Pajek ({error})"
            ) from None
    first, second, weights, mutual = zip(*found, strict=True) if found else ((),) * 4
    ties = Ties(range(1, size + 1), first, second, weights, not all(mutual), mutual=mutual)
    if names:
        labels = [names.get(at, str(at + 1)) for at in range(size)]
        if len(set(labels)) == size:
            ties.labels = labels
        else:
            ties.attributes["label"] = labels
            ties.notes.append("Some vertices share a label, so their numbers name them.")
    return ties


def values(text: str) -> list[str] | None:
    """The entries of a partition or a vector, if `text` is one."""
    start = re.search(r"^\s*\*vertices\s+\d+.*\n", text[:2000], re.IGNORECASE | re.MULTILINE)
    lines = text[start.end() :].split("\n") if start else []
    return [cell for line in lines if not line.startswith("%") for cell in line.split()] or None
