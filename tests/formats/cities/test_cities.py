import io
import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from rlnn import Graph, InputError, InputWarning
from rlnn.formats.cities.files import as_cities

pytestmark = pytest.mark.filterwarnings("error")

NAMES = ["Oslo", "New York", "Rome", "Lima", "Pune"]
POINTS = np.array([[0.5, 1], [3, 4], [6, 0], [2, 9], [-7, 7]])
ONE_WAY = np.arange(25.0).reshape(5, 5) * (1 - np.eye(5))
BOTH_WAYS = ONE_WAY + ONE_WAY.T
TABLE = pd.DataFrame({"name": NAMES, "x": POINTS[:, 0], "y": POINTS[:, 1]})
MATRIX = pd.DataFrame(ONE_WAY, NAMES, NAMES)
ARCS = [(NAMES[i], NAMES[j], ONE_WAY[i, j]) for i in range(5) for j in range(5) if i != j]
EDGES = [(NAMES[i], NAMES[j], BOTH_WAYS[i, j]) for i in range(5) for j in range(i + 1, 5)]
NUMBERS = list(range(5))


@pytest.fixture
def read(tmp_path):
    """Text and bytes are read from a file."""

    def read(source, format=None):
        if isinstance(source, str | bytes):
            path = tmp_path / "cities"
            path.write_bytes(source.encode() if isinstance(source, str) else source)
            return as_cities(path, format)
        return as_cities(source, format)

    return read


def graph_of(edges, kind=nx.Graph):
    graph = kind()
    graph.add_weighted_edges_from((u, v, float(weight)) for u, v, weight in edges)
    return graph


def rows_of(edges, header="from,to,distance"):
    return header + "".join(f"\n{u},{v},{weight}" for u, v, weight in edges) + "\n"


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def changed(array, value, place=(1, 2)):
    array = array.copy()
    array[place] = value
    return array


def named(cases):
    return pytest.mark.parametrize(("source", "expected"), cases.values(), ids=cases)


@named(
    {
        "array": (POINTS, NUMBERS),
        "lists": (POINTS.tolist(), NUMBERS),
        "triples": (list(TABLE.itertuples(index=False)), NAMES),
        "dict": (dict(zip(NAMES, POINTS, strict=True)), NAMES),
        "records": (TABLE.to_dict("records"), NAMES),
        "columns": (TABLE.to_dict("list"), NAMES),
        "records by name": (TABLE.set_index("name").to_dict("index"), NAMES),
        "frame": (TABLE[["y", "name", "x"]].assign(demand=3), NAMES),
        "indexed frame": (TABLE.set_index("name").assign(country="none"), NAMES),
        "nullable frame": (TABLE.convert_dtypes(), NAMES),
        "bare frame": (pd.DataFrame(POINTS), NUMBERS),
        "csv": (TABLE.to_csv(), NAMES),
        "csv without names": (TABLE[["x", "y"]].to_csv(index=False), NUMBERS),
        "csv without header": (TABLE.to_csv(index=False, header=False), NAMES),
        "square csv": (TABLE.assign(demand=4, a=1, b=2).to_csv(index=False), NAMES),
        "square frame": (TABLE.assign(demand=4, a=1, b=2).set_index("name"), NAMES),
        "other titles": ("Depots\n\n" + TABLE.to_csv(header=["Shop", "X (m)", "coordY"]), NAMES),
        "decimal commas": (TABLE.to_csv(sep=";", decimal=",", index=False), NAMES),
        "spaces": ("".join(f"{x} {y}\n" for x, y in POINTS), NUMBERS),
        "json": (json.dumps(POINTS.tolist()), NUMBERS),
        "npy": (npy(POINTS), NUMBERS),
    }
)
def test_points(read, source, expected):
    cities = read(source)
    assert (list(cities.labels), cities.metric, cities.matrix) == (expected, "euclidean", None)
    assert np.array_equal(cities.points, POINTS)


@pytest.mark.parametrize("as_text", [False, True])
@pytest.mark.parametrize("titles", [("lat", "lng"), ("Stop Latitude", "stop_lon")])
def test_latitude_and_longitude_go_by_their_titles(read, titles, as_text):
    table = TABLE.set_axis(["city", *titles], axis=1).iloc[:, ::-1]
    cities = read(table.to_csv(index=False) if as_text else table)
    assert (cities.labels, cities.metric) == (NAMES, "great-circle")
    assert np.array_equal(cities.points, POINTS)


def test_a_column_that_counts_the_rows_is_taken_for_names_with_a_warning(read):
    with pytest.warns(InputWarning, match="counts the rows"):
        cities = read("".join(f"{city} {x} {y}\n" for city, (x, y) in enumerate(POINTS, 1)))
    assert (cities.labels, cities.points.tolist()) == ([1, 2, 3, 4, 5], POINTS.tolist())


@named(
    {
        "array": (ONE_WAY + np.diag([np.inf] * 5), NUMBERS),
        "lists": (ONE_WAY.tolist(), NUMBERS),
        "sparse": (sparse.csr_array(ONE_WAY), NUMBERS),
        "frame": (MATRIX[NAMES[::-1]], NAMES),
        "frame with a column of names": (MATRIX.reset_index(), NAMES),
        "nested dict": (MATRIX.to_dict("index"), NAMES),
        "dict of pairs": ({(u, v): weight for u, v, weight in ARCS}, NAMES),
        "triples": (ARCS, NAMES),
        "edge frame": (pd.DataFrame(ARCS, columns=["from", "to", "km"]), NAMES),
        "digraph": (graph_of(ARCS, nx.DiGraph), NAMES),
        "csv": (MATRIX.to_csv(), NAMES),
        "csv with dashes": (MATRIX.replace(0, np.nan).to_csv(na_rep="-"), NAMES),
        "csv without names": (MATRIX.to_csv(header=False, index=False), NUMBERS),
        "cities x and y": (MATRIX.to_csv(header=list("vwxyz"), index=False), list("vwxyz")),
        "columns x and y": (pd.DataFrame(ONE_WAY, columns=list("vwxyz")), list("vwxyz")),
        "edge rows": (rows_of(ARCS), NAMES),
    }
)
def test_asymmetric_distances(read, source, expected):
    cities = read(source)
    assert (list(cities.labels), cities.matrix.tolist()) == (expected, ONE_WAY.tolist())


@named(
    {
        "graph": (graph_of(EDGES), NAMES),
        "own graph": (Graph(sparse.csr_array(BOTH_WAYS), np.ones(5), NAMES), NAMES),
        "triples": ([(NAMES.index(u), NAMES.index(v), w) for u, v, w in EDGES], NUMBERS),
        "edge rows": (rows_of(EDGES, "source,target,weight"), NAMES),
        "graphml": ("\n".join(nx.generate_graphml(graph_of(EDGES))), NAMES),
        "triangle": (
            pd.DataFrame(np.tril(BOTH_WAYS), NAMES, NAMES).replace(0, None).to_csv(),
            NAMES,
        ),
    }
)
def test_symmetric_distances(read, source, expected):
    cities = read(source)
    assert (list(cities.labels), cities.matrix.tolist()) == (expected, BOTH_WAYS.tolist())


@pytest.mark.parametrize("form", ["array", "lists", "frame", "text"])
@pytest.mark.parametrize(
    ("rows", "is_matrix"),
    [
        ([[0]], True),
        ([[3, 4]], False),
        ([[0, 0], [3, 0]], False),
        ([[0, 0], [3, 4]], False),
        ([[0, 5], [5, 0]], True),
        ([[0, 0], [3, 4], [6, 0]], False),
        ([[0, 1, 2], [3, 0, 4], [5, 6, 0]], True),
        ([[99, 1, 2], [3, 99, 4], [5, 6, 99]], True),
        ([[0, 0, 2], [0, 0, 2], [2, 2, 0]], True),
        ([[0.5, 1, 2], [3, 7, 4], [5, 6, 0]], False),
    ],
)
def test_the_diagonal_tells_a_small_matrix_from_points(read, rows, is_matrix, form):
    text = "".join(",".join(map(str, row)) + "\n" for row in rows)
    forms = {"array": np.array(rows), "lists": rows, "frame": pd.DataFrame(rows), "text": text}
    cities = read(forms[form])
    assert (cities.nodes, cities.matrix is not None) == (len(rows), is_matrix)


@pytest.mark.parametrize(
    "text", ["x,y\n1,2\n3,4\n", "name,x,y\na,0,2\nb,3,0\n", "x,y,z\n1,2,3\n4,5,6"]
)
def test_two_points_under_a_header_are_no_matrix(read, text):
    cities = read(text)
    assert (cities.nodes, cities.matrix) == (2, None)


GAP = pd.DataFrame(changed(ONE_WAY, np.nan), NAMES, NAMES)
MISSING = "the distance from 'New York' to 'Rome' is missing"


@named(
    {
        "nan": (GAP, MISSING),
        "empty cell": (GAP.to_csv(), MISSING),
        "cell of text": (GAP.to_csv(na_rep="far"), "line 3: the distance 'far'"),
        "infinity": (changed(ONE_WAY, np.inf), "from 1 to 2 is missing or infinite"),
        "masked": (np.ma.masked_equal(ONE_WAY, 7), "from 1 to 2 is missing"),
        "missing edge": (graph_of(EDGES[:4] + EDGES[5:]), MISSING),
        "missing arc": (rows_of(ARCS[:5] + ARCS[6:]), MISSING),
        "one arc of two": (graph_of(EDGES, nx.DiGraph), "from 'New York' to 'Oslo' is missing"),
        "huge sparse graph": (sparse.eye_array(10**5, k=1), "from 0 to 2 is missing"),
        "no weights": (nx.complete_graph(4), "an edge has no weight"),
        "no weight in a row": (rows_of([*EDGES[1:], ("Oslo", "New York", "")]), "has no weight"),
        "two distances": ([*EDGES, ("Oslo", "Rome", 1)], "two different distances"),
        "zero triangle": (np.triu(BOTH_WAYS), "one triangle"),
        "repeated name": (TABLE.replace("Lima", "Oslo"), "the name 'Oslo' is repeated"),
        "repeated row": (TABLE.replace("Lima", "Oslo").to_csv(), "the name 'Oslo' is repeated"),
        "repeated in a matrix": (MATRIX.to_csv().replace("Lima", "Oslo"), "'Oslo' is repeated"),
        "repeated in a frame": (MATRIX.rename({"Lima": "Oslo"}), "each once"),
        "no name": (TABLE.replace("Rome", None).to_csv(), "city number 3 has no name"),
        "no coordinate": (TABLE.replace(9, np.nan), "a coordinate of the city 'Lima'"),
        "empty coordinate": (TABLE.replace(9, np.nan).to_csv(), "a coordinate of the city 'Lima'"),
        "first without one": ("1,\n2,3\n4,5\n6,7\n", "line 1: a coordinate is missing"),
        "row of sums": (TABLE.to_csv(index=False) + "Total,4.5,21\n", "looks like a sum"),
        "huge coordinate": (POINTS * 1e200, "too large"),
        "extra field": ("name,x,y\na,1,2\nb,3,4,5\n", "line 3: this row has more fields"),
        "swapped": ("name,lat,lon\nTokyo,139.7,35.7\n", "'Tokyo' cannot have the latitude 139.7"),
        "two systems": (TABLE.assign(lat=1, lon=2), "both x and y"),
        "two latitudes": ("pickup_lat,drop_lat,lon\n1,2,3\n", "could be the same coordinate"),
        "edges or points": ("1 2 5\n1 3 4\n2 3 6\n3 4 1\n", "put a header"),
        "wide": (np.zeros((5, 4)), "points need 2 or 3 columns"),
        "ragged": ([[1, 2], [3]], "all of one length"),
        "complex": (POINTS * 1j, "real numbers"),
        "empty": (np.zeros((0, 2)), "no cities"),
        "header alone": ("name,x,y\n", "no cities"),
    }
)
def test_faulty_input_is_refused(read, source, expected):
    with pytest.raises(InputError, match=expected):
        read(source)


def test_a_format_settles_what_a_small_file_holds(read):
    assert read("0 5\n5 0\n", "points").points.tolist() == [[0, 5], [5, 0]]
    assert read("1 5\n6 2\n", "matrix").matrix.tolist() == [[0, 5], [6, 0]]
