"""Cascades in cynetdiff and PyNetIM. Prints the seconds of the faster, and its mean size.

Standard input has the ties, the seeds and the number of runs, as JSON.
"""

import json
import sys
import time

import networkx as nx
import pynetim
from cynetdiff.utils import networkx_to_lt_model

ties, seeds, runs = json.load(sys.stdin)
graph = nx.DiGraph()
graph.add_nodes_from(range(max(map(max, ties)) + 1))
graph.add_edges_from(ties)
# Just under 1 in all, since cynetdiff adds them up in single precision.
weights = {tie: (1 - 1e-6) / graph.in_degree[tie[1]] for tie in graph.edges}
nx.set_edge_attributes(graph, weights, "influence")

first, _ = networkx_to_lt_model(graph)
first.set_seeds(seeds)
start = time.process_time()
total = 0
for _ in range(runs):
    first.reset_model()
    first.advance_until_completion()
    total += first.get_num_activated_nodes()
by_cynetdiff = time.process_time() - start, total / runs

arcs = pynetim.IMGraph(list(weights), weights=list(weights.values()), directed=True, renumber=False)
second = pynetim.LinearThresholdModel(arcs, set(seeds))
start = time.process_time()
mean = second.run_monte_carlo_diffusion(runs)
by_pynetim = time.process_time() - start, mean
print(json.dumps(min(by_cynetdiff, by_pynetim)))
