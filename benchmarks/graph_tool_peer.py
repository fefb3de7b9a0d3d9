"""The same rule in graph-tool. Run by whichever Python has it; prints the seconds of the dynamics.

Arguments: a side and a mixing rate, or ``random`` and a size; then y0 and the time.
"""

import sys
import time

import graph_tool.all as gt
import numpy as np

shape, parameter, y0, until = sys.argv[1], *map(float, sys.argv[2:])
rng, graph = np.random.default_rng(1), gt.Graph(directed=False)
if shape == "random":
    size, mixing = int(parameter), 0.0
    edges = rng.integers(size, size=(5 * size, 2))
else:
    size, mixing = int(shape) ** 2, parameter
    sites = np.arange(size).reshape(int(shape), -1)
    steps = (0, 1), (1, 0), (1, 1), (1, -1)
    edges = np.vstack([np.c_[sites.ravel(), np.roll(sites, s, (0, 1)).ravel()] for s in steps])
graph.add_vertex(size)
graph.add_edge_list(edges)
thresholds = graph.new_vp("double", vals=rng.normal(0.55, 0.225, size))
states = graph.new_vp("int32_t", vals=rng.random(size) < y0)
dynamics = gt.BinaryThresholdState(graph, h=thresholds, s=states)
arrays = dynamics.get_state().a, dynamics.params["h"].a

start, left = time.process_time(), int(until * size)
while left > 0:
    # graph-tool has no exchanges. Batching them a hundredth of a sweep at a time is not exact,
    # and flatters it.
    updates = size // 100 if mixing else left
    dynamics.iterate_async(niter=updates)
    left -= updates
    a, b = rng.integers(size, size=(2, round(mixing * updates)))
    for values in arrays:
        values[a], values[b] = values[b], values[a]
print(time.process_time() - start)
