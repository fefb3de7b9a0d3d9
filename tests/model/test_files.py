import csv
import gzip

import networkx as nx
import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import io, sparse

import thresholdmix as tm
from thresholdmix._base.files.cells import as_text_cell, from_text_cell
from thresholdmix.model._files import edge_list

TIES = [("Zoë", "NA"), ("NA", "007"), ("007", "7"), ("C# fan", "Zoë"), ("#metoo", "7")]
EXPECTED = {frozenset(tie) for tie in TIES}


@pytest.fixture
def read(tmp_path):
    def call(content, nodes=None, **options):
        for name, data in (("ties", content), ("people.csv", nodes)):
            (tmp_path / name).write_bytes(
                data if isinstance(data, bytes) else (data or "").encode()
            )
        return tm.read_network(
            tmp_path / "ties", nodes=[tmp_path / "people.csv"] * bool(nodes), **options
        )

    return call


def ties(network, kind=frozenset):
    """As (watched, watcher) if `kind` is a tuple."""
    pairs = zip(*network.watches.nonzero(), strict=True)
    return {kind((str(network.labels[b]), str(network.labels[a]))) for a, b in pairs}


@pytest.mark.parametrize(
    "top",
    [
        "",
        "Source{0}Target\n",
        "Our village, 2024\n\n FROM {0} to\n",
        "# a remark\nname_a{0}name_b\n",
    ],
)
@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize(
    ("encoding", "newline"),
    [
        ("utf-8", "\n"),
        ("utf-8-sig", "\r\n"),
        ("utf-16", "\r\n"),
        ("utf-16-be", "\r"),
        ("cp1252", "\r\n"),
    ],
)
def test_an_edge_list_as_people_save_it(read, top, delimiter, encoding, newline):
    text = top.format(delimiter) + f"\n{delimiter}\n".join(map(delimiter.join, TIES)) + "\n\n"
    content = text.replace("\n", newline).encode(encoding)
    for network in (read(content), read(gzip.compress(content))):
        assert (ties(network), network.size, network.directed) == (EXPECTED, 6, False)


def test_snap_konect_and_gephi(read):
    snap = read("# Directed graph\r\n#FromNodeId\tToNodeId\r\n10\t30\r\n30 10\r\n5\t5\r\n")
    assert (snap.size, snap.edges, snap.directed, snap.self_loops, snap.isolates) == (
        3,
        1,
        False,
        1,
        1,
    )
    konect = read("% asym unweighted\n% 2 3 3\n1 2 1 999\n1 3 1 998\n")
    assert (ties(konect, tuple), konect.weighted) == ({("2", "1"), ("3", "1")}, False)
    gephi = read("Id,Target,Source,Type,Weight\n0,b,a,Directed,2\n1,c,b,Undirected,1\n")
    assert (ties(gephi, tuple), gephi.weighted) == ({("a", "b"), ("b", "c"), ("c", "b")}, True)
    survey = read("ego,alter\na,b\n", directed=True)
    assert ties(survey, tuple) == {("b", "a")}
    assert "a watches b" in survey.notes[-1]


def test_duplicates_count_once_and_weights_take_decimal_commas(read):
    network = read("a;b;0,5\nb;a;0,5\na;b;0,5\nb;c;150%\nc;d;0\n")
    assert (network.duplicates, network.isolates, sorted(set(network.watches.data))) == (
        2,
        1,
        [0.5, 1.5],
    )
    assert read("1 2 {'weight': 3}\n2 3 {}\n").watches.data.max() == 3


def test_an_unknown_header_is_not_read_as_a_tie(read):
    assert read("wer,wen\n1,2\n2,3\n").size == 3
    text = "wer,wen\n" + "\n".join(f"p{k},p{k + 1}" for k in range(9))
    with pytest.raises(tm.InputError, match="--header or --no-header"):
        read(text)
    assert (read(text, header=True).size, read(text, header=False).size) == (10, 12)


@pytest.mark.parametrize("line", ["{}\t{}", "{} {} 0.5", "00{},{}", "p {};p {};2"])
def test_large_files_read_as_small_ones_do(read, monkeypatch, line):
    pairs = np.random.default_rng(1).integers(40, size=(300, 2))
    text = "# remark\n" + "\n".join(line.format(*pair) for pair in pairs)
    small = read(text)
    monkeypatch.setattr(edge_list, "_LARGE", 0)
    monkeypatch.setattr(edge_list, "_row_by_row", None)
    large = read(text)
    assert (large.labels, large._digest) == (small.labels, small._digest)


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("0,1,0,0\n1,0,1,0\n0,1,0,0\n0,0,0,0", "1234"),
        ("A title\n;a;b;c;d\na;0;1;0;0\nb;1;-;1;0\nc;0;1;0;0\nd;0;0;0;0", "abcd"),
        ('"a" "b" "c" "d"\n"a" 0 1 0 0\n"b" 1 0 1 0\n"c" 0 1 0 0\n"d" 0 0 0 0', "abcd"),
        (",A,B,D,C\na,0,1,0,0\nb,1,0,0,1\nc,0,1,0,0\nd,0,0,0,0\nTotal,1,2,0,1", "abcd"),
        ("a,b,c,d\n0,1,0,0\n1,0,1,0\n0,1,0,0\n0,0,0,0", "abcd"),
        (",0,1,2,3\n0,0,1,0,0\n1,1,0,1,0\n2,0,1,0,0\n3,0,0,0,0", "0123"),
    ],
)
def test_adjacency_matrices(read, text, labels):
    network = read(text)
    assert (list(network.labels), network.degrees.tolist(), network.directed) == (
        [*labels],
        [1, 2, 1, 0],
        False,
    )


def test_the_libraries_formats(read, tmp_path):
    graph = nx.MultiGraph([*TIES, TIES[0]])
    nx.set_node_attributes(graph, 0.25, "Threshold")
    for write in (nx.write_graphml, nx.write_gexf, nx.write_gml, nx.write_pajek):
        write(nx.MultiGraph(graph.edges()) if write is nx.write_pajek else graph, tmp_path / "made")
        network = read((tmp_path / "made").read_bytes().decode().encode("utf-16"))
        assert (ties(network), network.duplicates) == (EXPECTED, 1)
        if write is not nx.write_pajek:
            assert set(tm.Model(tm.PerNode("threshold"), network).thresholds.values) == {0.25}
    io.mmwrite(tmp_path / "made.mtx", sparse.coo_array(np.array([[0, 1, 0], [1, 0, 0], [0, 0, 0]])))
    assert read((tmp_path / "made.mtx").read_bytes()).degrees.tolist() == [1, 1, 0]


def test_pajek_with_empty_arcs_and_a_partition(read):
    text = '*Vertices 3\n 1 "a b" 0.1 0.2\n 2 "c"\n 3 "d"\n*Arcs\n*Edges\n 1 2 1\n'
    network = read(text, nodes="*Vertices 3\n 1\n 0\n 1\n")
    assert (network.directed, network.isolates, network.attributes["people"]) == (
        False,
        1,
        ["1", "0", "1"],
    )
    assert ties(read(text + "*Arcs\n2 3\n"), tuple) == {("a b", "c"), ("c", "a b"), ("c", "d")}


@pytest.mark.parametrize(
    "table",
    [
        "id,threshold\n7,0.3\n007,0.5\nNA,1\n",
        "Survey of 2024;\n;\nThreshold;Name\n0,3;7\n1;NA\n0,5;007\n",
        "NODE\tTHRESHOLD\n7.0\t30%\n'007\t50 %\nNA\t100%\n",
        "label,threshold (%)\n7,30\n007,50\nNA,100\n",
        "7 0.3\n007 0.5\nNA 1\n",
    ],
)
def test_a_table_of_nodes_joins_by_label_and_keeps_isolates(read, cli_json, table):
    assert read("7,007\n", nodes=table).isolates == 1
    run = cli_json("history --network ties --thresholds people.csv --y0 0")
    assert dict(zip(run["labels"], run["thresholds"], strict=True)) == {
        "7": 0.3,
        "007": 0.5,
        "NA": 1,
    }


@pytest.mark.parametrize(
    "text",
    [
        "0.3\n0.5\n0.5\n0.1\n",
        "Threshold\n0,3\n0,5\n0,5\n0,1\n",
        "A title\n\nt\n30%\n50 %\n50%\n10%",
    ],
)
def test_a_column_of_thresholds_is_a_sample(cli_json, tmp_path, text):
    (tmp_path / "survey.csv").write_text(text)
    model = cli_json("simulate --thresholds survey.csv --size 10 --runs 1")["model"]
    assert model["thresholds"]["values"] == [0.3, 0.5, 0.5, 0.1]


def test_a_workbook(read, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About this survey"])
    sheet = book.create_sheet()
    for row in (["Village"], [], ["ID", "Threshold", "Adopted"], [7, 0.3, True], [7, 0.5, "no"]):
        sheet.append(row)
    sheet["A5"].number_format = "000"
    book.save(tmp_path / "book.xlsx")
    model = tm.Model(
        tm.PerNode("threshold"), read("7,007", nodes=(tmp_path / "book.xlsx").read_bytes())
    )
    assert model.thresholds.values.tolist() == [0.3, 0.5]
    assert tm.lattice.history(model, y0="adopted", times=[0]).states.tolist() == [[True, False]]


@pytest.mark.parametrize(
    ("content", "nodes", "message"),
    [
        ("", None, "holds no ties"),
        (",a,b,x\na,0,1,0\nb,1,0,0\nc,0,0,0", None, "'c' labels a row and no column"),
        (",a,b,c\na,0,n/a,0\nb,1,0,0\nc,0,0,0", None, "line 2: 'n/a' is not a number"),
        ("Zoë,Åsa\n".encode() + b"a,b\xff", None, "stray byte in line 2"),
        ("Source,Target\nAnne,Berta\0\nBerta,Carl", None, "not a text file"),
        ("a,b,-1\nb,c,1", None, "'a' to 'b' has the weight -1"),
        ("Ann Lee Bo Ek\nBo Ek Cy Young", None, "If names hold spaces"),
        ("*Vertices 1000000000000\n", None, "claims 1,000,000,000,000 nodes"),
        ("*Vertices 2\n*Edges\n1 3", None, "line 3.*no vertex 3"),
        (
            "%%MatrixMarket matrix coordinate pattern general\n1000000000000 1000000000000 1\n1 2",
            None,
            "claims",
        ),
        (
            "%%MatrixMarket matrix coordinate pattern general\n9 9 1000000000000\n1 2",
            None,
            "claims",
        ),
        (
            '<?xml version="1.0"?><!DOCTYPE g [<!ENTITY a "aa">]><graphml>&a;</graphml>',
            None,
            "entities",
        ),
        ("<graphml><graph", None, "not readable graphml"),
        (b"\x1f\x8b\x08 cut short", None, "damaged gzip"),
        ("a,b", "id,threshold\nx,0.1\ny,0.2", "no label.*'x'.*'a'"),
        ("a,b", "id,threshold\na,0.1\na,0.2", "2 rows for the node 'a'"),
        ("a,b", "id,threshold\na,0.1", "node 'b' has no threshold"),
        ("a,b", "id,threshold\na,0.1\nb,high", "node 'b' has the threshold 'high'"),
        ("a,b", "id,threshold\na,30\nb,50", "put % in"),
    ],
)
def test_bad_files_name_their_cause(read, content, nodes, message):
    with pytest.raises(tm.InputError, match=message):
        tm.Model(tm.PerNode("threshold"), read(content, nodes))


def test_an_endless_gzip_is_refused(read):
    with pytest.raises(tm.InputError, match="expands more than"):
        read(gzip.compress(b"1 2\n" * 2**22) * 1000)


@given(st.text())
def test_any_text_can_be_a_cell(text):
    cell = as_text_cell(text)
    assert from_text_cell(cell) == text
    assert cell.lstrip()[:1] not in ("=", "+", "-", "@")


def test_labels_in_a_csv_stay_text(cli, cli_json, tmp_path):
    (tmp_path / "ties.csv").write_text("from,to\n=1+1,007\n007,Zoë\nZoë,12\n", encoding="utf-8")
    assert cli_json("inspect ties.csv")["edges"] == 3
    cli("history --network ties.csv --y0 1 --out people.csv")
    with (tmp_path / "people.csv").open(encoding="utf-8-sig") as file:
        assert [row["label"] for row in csv.DictReader(file)] == ["'=1+1", "'007", "Zoë", "12"]
    assert cli_json("inspect ties.csv --nodes people.csv")["nodes"] == 4
