"""A network written in each form, as R, pandas, NumPy, igraph and networkx write it.

R and igraph are imitated. The others write the files themselves.
"""

import csv
import io
import json
import re
from xml.sax.saxutils import escape

import networkx as nx
import numpy as np
import pandas as pd
from scipy.io import mmwrite


def by_r(table, sep=",", corner=True, row_names=True, decimal="."):
    """write.csv and write.csv2, or without the corner cell write.table."""

    def cell(value):
        if isinstance(value, str):
            return f'"{value}"'
        return "NA" if pd.isna(value) else f"{value:g}".replace(".", decimal)

    rows = [[*[""] * (corner and row_names), *map(str, table.columns)]]
    rows += [[str(name)] * row_names + row for name, *row in table.itertuples(name=None)]
    return "".join(sep.join(map(cell, row)) + "\n" for row in rows)


def from_one(table):
    return table.set_axis(range(1, len(table) + 1))


def into_text(write, *arguments, **options):
    out = io.BytesIO()
    write(*[out if argument is ... else argument for argument in arguments], **options)
    return out.getvalue()


def edge_lists(graph):
    table = nx.to_pandas_edgelist(graph)
    weight = list(table.columns[2:])
    in_r = from_one(table).set_axis(["from", "to", *weight], axis=1)
    unnamed = in_r.set_axis([f"V{k + 1}" for k in range(table.shape[1])], axis=1)
    yield table.to_csv()
    yield table.to_csv(index=False, sep=";", decimal=",", quoting=csv.QUOTE_ALL)
    yield table.set_axis(["kid", "pal", *weight], axis=1).to_csv()
    yield table.set_axis(range(table.shape[1]), axis=1).to_csv()
    yield table.to_json(orient="records")
    yield by_r(in_r)
    yield by_r(in_r, ";", decimal=",")
    yield by_r(in_r, " ", corner=False)
    yield by_r(unnamed)
    yield into_text(nx.write_edgelist, graph, ..., delimiter="\t")
    yield into_text(table.to_excel, ..., startrow=2, startcol=1)


def matrices(graph):
    table = nx.to_pandas_adjacency(graph)
    valid_names = [re.sub(r"\W", ".", re.sub(r"^(?=\d)", "X", str(name))) for name in graph]
    yield table.to_csv()
    yield table.to_csv(index=False)
    yield table.iloc[:, ::-1].where(table > 0).rename_axis("name").to_csv(sep=";", decimal=",")
    yield by_r(table)
    yield by_r(table, row_names=False)
    yield by_r(table, " ", corner=False)
    yield by_r(table.set_axis(valid_names, axis=1))
    yield by_r(table.mask(np.eye(len(table), dtype=bool)))
    yield into_text(table.to_excel, ...)


def all_pairs(graph):
    table = nx.to_pandas_adjacency(graph).stack().reset_index()
    yield table.to_csv(index=False)
    yield table.set_axis(["i", "j", "asks"], axis=1).query("i != j").to_csv()
    yield by_r(from_one(table).set_axis(["Var1", "Var2", "Freq"], axis=1))


def declared(graph):
    for write in (nx.write_graphml, nx.write_gexf, nx.write_gml, nx.write_pajek):
        yield into_text(write, graph, ...)
    yield json.dumps(nx.node_link_data(graph, edges="links"))
    yield json.dumps(nx.cytoscape_data(graph))


def by_position(graph):
    """Files whose nodes have their order, and not their labels."""
    matrix = nx.to_numpy_array(graph)
    yield into_text(np.savetxt, ..., matrix)
    yield into_text(mmwrite, ..., nx.to_scipy_sparse_array(graph))
    yield pd.DataFrame(matrix).to_csv(index=False)
    yield by_r(from_one(pd.DataFrame(matrix)).rename(columns=lambda k: f"V{k + 1}"))

    ties = list(nx.convert_node_labels_to_integers(graph).edges(data="weight", default=1))
    section = "*Arcs" if graph.is_directed() else "*Edges"
    yield f"*Vertices {len(graph)}\n{section}\n" + "".join(
        f"{a + 1} {b + 1} {weight}\n" for a, b, weight in ties
    )
    yield (
        f'Creator "igraph"\nVersion 1\ngraph\n[\n  directed {graph.is_directed():d}\n'
        + "".join(f'  node\n  [\n id {k}\n name "{name}"\n ]\n' for k, name in enumerate(graph))
        + "".join(f"  edge\n  [\n source {a}\n target {b}\n weight {w}\n ]\n" for a, b, w in ties)
        + "]\n"
    )
    yield igraph_graphml(list(graph), ties, graph.is_directed())


def igraph_graphml(names, ties, directed=False):
    nodes = (
        f'<node id="n{k}"><data key="v_name">{escape(str(name))}</data></node>'
        for k, name in enumerate(names)
    )
    edges = (
        f'<edge source="n{a}" target="n{b}"><data key="e_weight">{weight}</data></edge>'
        for a, b, weight in ties
    )
    return f"""<?xml version="1.0" encoding="UTF-8"?>
        <graphml xmlns="http://graphml.graphdrawing.org/xmlns"><!-- Created by igraph -->
        <key id="v_name" for="node" attr.name="name" attr.type="string"/>
        <key id="e_weight" for="edge" attr.name="weight" attr.type="double"/>
        <graph id="G" edgedefault="{"directed" if directed else "undirected"}">
        {"".join(nodes)}{"".join(edges)}</graph></graphml>"""


def nominations(graph):
    """For a directed graph without weights."""
    named = {node: list(graph[node]) for node in graph}
    table = pd.DataFrame([dict(enumerate(names)) for names in named.values()], list(graph))
    table = table.rename(columns=lambda k: f"friend{k + 1}").rename_axis("id")
    yield table.to_csv()
    yield table.assign(age=12).reset_index().to_csv()
    yield by_r(from_one(table.reset_index()))
    lists = ["; ".join(map(str, names)) for names in named.values()]
    yield pd.DataFrame({"name": list(graph), "friends": lists}).to_csv(index=False)
    yield into_text(nx.write_adjlist, graph, ..., delimiter="\t")


def contacts(graph):
    """For an undirected graph without weights."""
    table = pd.DataFrame([*graph.edges] * 3, columns=["kid", "pal"])
    table.insert(0, "time", 10_000 + 20 * table.index)
    yield table.to_csv(index=False)
    yield table.to_csv(sep="\t", header=False, index=False)
    yield table[["kid", "pal", "time"]].to_csv(header=False, index=False)
    yield by_r(from_one(table.assign(time=pd.to_datetime(table.time, unit="h").astype(str))))
