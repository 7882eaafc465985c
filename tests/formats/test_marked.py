"""Pajek, TGF, SIF, graph6, GEXF, JSON and NumPy's files, and what older formats also say."""

import contextlib
import io
import random
import zipfile

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from rlnn.base.errors import InputError
from rlnn.graphs import limits

NODES, EDGES = dict.fromkeys("abc", 1), {("a", "b"): 3}
GEXF = """<gexf xmlns="http://gexf.net/1.3"><graph>
<attributes class="edge"><attribute id="0" title="weight"><default>3</default></attribute>
</attributes><nodes><node id="a"><nodes><node id="b"/></nodes></node><node id="c"/></nodes>
<edges><edge source="a" target="b"/></edges></graph></gexf>"""
SAMPLES = [
    '*Network x\n*Vertices 3\n1 "a" 0.1 0.2\n2 b\n3 c\n*Arcs\n*Edges\n1 2 3 c Blue\n',
    "*Vertices 3\n1 a\n2 b\n3 c\n*Matrix\n0 3 0\n3 0 0\n0 0 0\n",
    GEXF,
    '<graphml><key id="w" for="edge" attr.name="weight"/><graph><node id="a"><graph><node id="b"/>'
    '<edge source="a" target="b"><data key="w">3</data></edge></graph></node><node id="c"/>'
    "</graph></graphml>",
    '{"nodes": [{"id": "a"}, {"id": "b"}, "c"], "links": [{"source": "a", "target": "b", '
    '"value": 3}]}',
    ",a,b,c\na,0,3,0\nb,3,0,0\nc,0,0,0\n",
    "a 1\nb {'weight': 3}\nb 0\nc 0\n",
]


def saved(write, *arrays, **named):
    write(file := io.BytesIO(), *arrays, **named)
    return file.getvalue()


@pytest.mark.parametrize("content", SAMPLES)
def test_the_content_alone_tells_the_format(read, content):
    assert read(content) == (NODES, EDGES, None)


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("*Vertices 4\n*Edgeslist\n1 2 3\n4\n", "g"),
        ("*Vertices 4\n1 same\n2 same\n*Edges\n1 2\n1 3 c Red\n", "g"),
        ("1 One\n2 Two\n3 Three and more\n4\n#\n1 2\n1 3\n", "g"),
        ("1 pp 2 3\n4\n", "g.sif"),
        ("1 2 3\n4\n", "g.adjlist"),
        ("%%MatrixMarket matrix coordinate real symmetric\n% 4 4 2\n2 1 1\n3 1 1\n", "g"),
    ],
)
def test_numbered_nodes(read, content, name):
    assert read(content, name) == (dict.fromkeys([1, 2, 3, 4], 1), {(1, 2): 1, (1, 3): 1}, None)


def test_node_weights(read):
    assert read("p edge 2 1\nv 1 5\nv 2 7\ne 1 2\n").nodes == {1: 5, 2: 7}
    assert read("p edge 2 1\nd 2 l2\nv 1 5\nv 2 7\ne 1 2\n").nodes == {1: 1, 2: 1}
    assert read("*vertices 2\n1 a 0.0 0.0 ellipse weight 4\n2 b\n").nodes == {"a": 4, "b": 1}
    key = '<key id="w" for="all" attr.name="weight"><default>3</default></key>'
    graph = read(
        f'<graphml>{key}<graph><node id="a"/><edge source="a" target="b"/></graph></graphml>'
    )
    assert (graph.nodes["a"], graph.edges) == (3, EDGES)


@pytest.mark.parametrize("write", [nx.to_graph6_bytes, nx.to_sparse6_bytes])
@pytest.mark.parametrize("size", [1, 2, 4, 8, 16, 62, 63, 70])
def test_graph6_at_the_sizes_where_its_coding_changes(read, write, size):
    for seed in range(5):
        graph = nx.gnm_random_graph(size, size // 2 + seed, seed=seed)
        nodes, edges, _ = read(write(graph))
        assert (len(nodes), set(edges)) == (size, set(graph.edges))


def test_declared_nodes_stay_apart_in_any_unicode_form(read):
    graph = read("*Vertices 2\n1 \u00eb\n2 e\u0308\n")
    assert (len(graph.nodes), "kept apart 1 label" in graph.warning) == (2, True)


def damaged_csr():
    arrays = dict(np.load(io.BytesIO(saved(sparse.save_npz, sparse.csr_array(np.eye(4))))))
    return saved(np.savez, **arrays | {"indices": np.array([0, 1, 2, 10**9])})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('<!DOCTYPE gexf [<!ENTITY a "b">]>' + GEXF, "entities"),
        (GEXF[:-9], "cut short"),
        ("<graphml><graph/><graph/></graphml>", "several graphs (2)"),
        ("<graphml><graph><hyperedge/></graph></graphml>", "hyperedges"),
        ("graph [ node [ id 1 ] ]\n" * 2, "several graphs"),
        ("*Vertices 1\n" * 2, "several networks"),
        ("*Vertices 2\n*Edges\n1 3\n", "line 3: the node '3' is out of the range"),
        ("*Vertices 99999999999\n", "more than the limit"),
        ("IheA@GUAo\n" * 2, "several graphs (2)"),
        (">>graph6<<IheA@GUA\n", "cut short"),
        (":~~~~~~~~\n", "more than the limit"),
        ('{"nodes": [], "links": []}\n' * 2, "several graphs (2)"),
        ('{"nodes": [1], "links": [{"source": 1, "target": 2}]}', "a link names 2"),
        ("[(1, print(2))]", "neither JSON nor a Python literal"),
        ("p edge 2 1\nn 1 5\nv 1 6\ne 1 2\n", "another weight"),
        (saved(np.save, np.array([[print]])), "nothing is unpickled"),
        (saved(np.savez, q=np.array([[print]])), "nothing is unpickled"),
        (saved(np.save, np.eye(4))[:-1], "cut short"),
        (
            saved(np.save, np.eye(4)).replace(b"(4, 4), }" + b" " * 12, b"(9999999, 9999999), }"),
            "cut",
        ),
        (saved(np.save, np.zeros((3, 4, 4))), "several matrices (3)"),
        (saved(np.save, np.array([[0, 1], [1, 2]])), "--format npy"),
        (saved(np.savez, h=np.ones(2), J=np.eye(2)), "several arrays, such as 'h' and 'J'"),
        (damaged_csr(), "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "binary",
)
def test_faults(refusal, content, message):
    assert message in refusal(content)


def test_an_npz_is_measured_before_it_is_unpacked(refusal, monkeypatch):
    bomb = saved(np.savez_compressed, np.zeros((500, 500)))
    monkeypatch.setattr(limits, "MAX_BYTES", 100_000)
    monkeypatch.setattr(zipfile.ZipFile, "open", None)
    assert "larger than the limit" in refusal(bomb)


@pytest.mark.parametrize(
    "sample", [*SAMPLES, "1 a\n2 b\n#\n1 2 3\n", "0: 1 2\n1: 0\n", "(0, 1)\n(1, 2)\n", ":Fa@x^\n"]
)
def test_damage_raises_nothing_but_input_errors(read, sample):
    draw = random.Random(sample)
    for _ in range(100):
        start = draw.randrange(len(sample))
        end = start + draw.choice([0, 1, 5, len(sample)])
        filler = "".join(draw.choices('\n\t ,;:"#*-.019e[({', k=draw.randrange(3)))
        with contextlib.suppress(InputError):
            read(sample[:start] + filler + sample[end:], quadratic=draw.random() < 0.5)
