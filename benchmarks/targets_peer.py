"""Targets from PyNetIM's IMM. Prints its seconds and the targets.

Standard input has the arcs with their weights, the number of targets and the tolerance, as JSON.
"""

import json
import sys
import time

import pynetim

arcs, weights, count, epsilon = json.load(sys.stdin)
graph = pynetim.IMGraph(list(map(tuple, arcs)), weights=weights, directed=True, renumber=False)
start = time.process_time()
targets = pynetim.IMMAlgorithm(graph, "LT", epsilon=epsilon, random_seed=1).run(count)
print(json.dumps([time.process_time() - start, sorted(targets)]))
