"""What holds every method against the same expectations."""

GROUPS = 32
# Runs that share their events lie within one of the groups.
VARIANTS = {
    "sequential": {"method": "sequential", "runs": GROUPS * 400},
    "rejection free": {"method": "rejection_free", "runs": GROUPS * 200},
    "64 lanes": {"width": 64, "runs": GROUPS * 64},
    "256 lanes, refilled": {"width": 225, "runs": GROUPS * 900},
}
