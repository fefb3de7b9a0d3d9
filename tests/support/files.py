"""A small network, as files give it."""

TIES = [("Zoë", "NA"), ("NA", "007"), ("007", "7"), ("C# fan", "Zoë"), ("#metoo", "7")]
EXPECTED = {frozenset(tie) for tie in TIES}


def ties(network, kind=frozenset):
    """As (watched, watcher) if `kind` is a tuple."""
    pairs = zip(*network.watches.nonzero(), strict=True)
    return {kind((str(network.labels[b]), str(network.labels[a]))) for a, b in pairs}
