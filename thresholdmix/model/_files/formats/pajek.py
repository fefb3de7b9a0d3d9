"""Pajek's files: a network, a partition or a vector, or a project that holds several of each."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from ...._base import FilePath, InputError
from ...._base.files import decode, first_or_chosen, listed
from ..._populations.ties import Ties, check_size
from ..choices import Choices
from .pajek_network import TIE_SECTIONS, PajekNetwork, tokens_of

_OBJECTS = ("network", "partition", "vector", "permutation", "cluster", "hierarchy", "description")


@dataclass
class _Object:
    kind: str
    name: str
    #: Those that hold anything but comments, with their numbers.
    lines: list[tuple[int, str]] = field(default_factory=list)

    def values(self) -> list[str]:
        """The entries of a partition or a vector."""
        return [cell for _, line in self.lines if line[0] != "*" for cell in line.split()]


def _objects(text: str) -> Iterator[_Object]:
    """A file with one object need not announce it."""
    current = _Object("network", "")
    for number, line in enumerate(map(str.strip, text.split("\n")), start=1):
        if not line or line[0] in "%#" or line.startswith("/*"):
            continue
        if line[0] == "*":
            kind, name = _section(line)
            another = kind == "vertices" and any(own[0] == "*" for _, own in current.lines[:20])
            if kind in _OBJECTS or another:
                yield current
                current = _Object("network", "") if another else _Object(kind, name)
            if kind in _OBJECTS:
                continue
        current.lines.append((number, line))
    yield current


def _section(line: str) -> tuple[str, str]:
    found = re.match(r"\*\s*([A-Za-z]*)(.*)", line)
    assert found is not None
    return found[1].lower(), found[2].strip(' \t"')


def read(content: bytes, choices: Choices) -> Ties:
    text, notes = decode(content, choices.path, choices.encoding)
    objects = [each for each in _objects(text) if each.lines]
    networks = [each for each in objects if each.kind == "network"]
    # Text above the first section is a title, and no network.
    networks = [each for each in networks if any(line[0] == "*" for _, line in each.lines)]
    if not networks:
        raise InputError(f"{choices.path} is a Pajek file without a network")
    names = [each.name or str(number) for number, each in enumerate(networks, start=1)]
    chosen, on_others = first_or_chosen(choices.part, names, "network", choices.path)

    ties = _network(networks[chosen], choices.path, room=len(text))
    ties.notes[:0] = notes + on_others
    _add_attributes(ties, [each for each in objects if each.kind != "network"])
    return ties


def _network(source: _Object, path: FilePath, room: int) -> Ties:
    network = None
    for number, line in source.lines:
        try:
            if line[0] == "*":
                network = _begin_section(network, line, path, room)
            elif network:
                network.add(tokens_of(line))
            if network and number == source.lines[-1][0]:
                network.finish_section()
        except InputError:
            raise
        except (ValueError, IndexError) as error:
            raise InputError(
                f"{path}, line {number}: cannot read {line!r:.60} as Pajek ({error})"
            ) from None
    assert network is not None
    if network.section == "vertices" and len(network.names) < len(source.values()) == network.size:
        raise InputError(f"{path} is a partition or a vector; give it with --nodes (nodes=)")
    return network.ties()


def _begin_section(
    network: PajekNetwork | None, line: str, path: FilePath, room: int
) -> PajekNetwork:
    section, rest = _section(line)
    if section == "vertices":
        size, first_mode, *_ = [*map(int, re.findall(r"\d+", rest.partition("%")[0])), 0]
        check_size(size, path, room)
        return PajekNetwork(size, first_mode if first_mode < size else 0)
    if section not in TIE_SECTIONS:
        raise ValueError(f"the section *{section} is unknown")
    if network is None:
        raise ValueError("no *Vertices stands before it")
    network.begin(section, line)
    return network


def _add_attributes(ties: Ties, objects: list[_Object]) -> None:
    """A project's partitions and vectors belong to the networks of their length."""
    kept, left = [], []
    for number, each in enumerate(objects, start=1):
        name = re.sub(r"\.(clu|vec)\b.*", "", each.name) or f"{each.kind} {number}"
        values = each.values()
        if each.kind in ("partition", "vector") and len(values) == len(ties.labels):
            name = f"{name} {number}" if name in ties.attributes else name
            ties.attributes[name] = values
            kept.append(name)
        else:
            left.append(name)
    if kept:
        ties.notes.append(f"Partitions and vectors kept as the nodes' attributes: {listed(kept)}.")
    if left:
        ties.notes.append(f"Parts that give no value to each node were not used: {listed(left)}.")


def node_values(text: str, path: FilePath) -> list[str] | None:
    """The entries of a partition or a vector, if `text` is one."""
    size = re.search(r"^[ \t]*\*vertices\s+(\d+)", text[:2000], re.IGNORECASE | re.MULTILINE)
    if size is None:
        return None
    values = [cell for each in _objects(text[size.start() :]) for cell in each.values()]
    if len(values) != int(size[1]):
        raise InputError(
            f"{path} should be a partition or a vector of {int(size[1]):,} values, but has "
            f"{len(values):,}"
        )
    return values
