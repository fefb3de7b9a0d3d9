"""A small network, as files give it."""

TIES = [("Zoë", "NA"), ("NA", "007"), ("007", "7"), ("C# fan", "Zoë"), ("#metoo", "7")]
EXPECTED = {frozenset(tie) for tie in TIES}


def ties(network, kind=frozenset):
    """As (watched, watcher) if `kind` is a tuple."""
    pairs = zip(*network.watches.nonzero(), strict=True)
    return {kind((str(network.labels[b]), str(network.labels[a]))) for a, b in pairs}


def listing(network):
    """The ties as text, such as "a-b c-d:2" or "a>b", with arcs as they stood in the file."""
    graph = network.to_networkx()
    entries = []
    for first, second, weight in graph.edges(data="weight", default=1):
        ends = [str(first), str(second)]
        tie = ">".join(ends) if network.directed else "-".join(sorted(ends))
        entries.append(tie if weight == 1 else f"{tie}:{weight:g}")
    return " ".join(sorted(entries))


def notes(network):
    return " ".join(network.notes)
