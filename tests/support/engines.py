"""What holds every method against the same expectations."""

GROUPS = 32
# Each of the groups of runs is one block of the bit-sliced method: of one word, or of four.
VARIANTS = {
    "sequential": {"method": "sequential", "runs": GROUPS * 400},
    "rejection free": {"method": "rejection_free", "runs": GROUPS * 200},
    "64 lanes": {"method": "bit_sliced", "runs": GROUPS * 64},
    "256 lanes, refilled": {"method": "bit_sliced", "runs": GROUPS * 900},
}
