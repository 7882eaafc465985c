import gzip
import math

import numpy as np
import pytest

from rlnn import InputError, InputWarning
from rlnn.formats.cities import tsplib
from rlnn.formats.cities.files import as_cities
from rlnn.problems.tsp import TravellingSalesman

POINTS = "NODE_COORD_SECTION\n1 0 0\n2 3 4\n3 6 0\n"


def instance(metric="EUC_2D", body=POINTS, size=3, kind="TSP"):
    return f"NAME: a\nTYPE : {kind}\nDIMENSION:{size}\nEDGE_WEIGHT_TYPE : {metric}\n{body}"


def explicit(layout, numbers, size=4, kind="TSP"):
    body = f"EDGE_WEIGHT_FORMAT: {layout}\nEDGE_WEIGHT_SECTION\n{numbers}\n"
    return instance("EXPLICIT", body, size, kind)


def distances(text):
    energy = TravellingSalesman(tsplib.read(text.encode())).energy
    return energy.distances(np.arange(energy.size)[:, None], np.arange(energy.size))


@pytest.mark.parametrize(
    ("metric", "point", "expected"),
    [
        ("EUC_2D", "1.5 2", 3),
        ("EUC_2D", "1 1", 1),
        ("EUC_3D", "2 3 6", 7),
        ("CEIL_2D", "1 1", 2),
        ("CEIL_2D", "3 4", 5),
        ("MAN_2D", "1.25 -3.25", 5),
        ("MAN_3D", "1 2 3.4", 6),
        ("MAX_2D", "1 -2.5", 3),
        ("MAX_3D", "1 2 9.4", 9),
        ("ATT", "30 10", 10),
        ("ATT", "30 11", 11),
        ("XRAY1", "359 0.5 0.25", 100),
        ("XRAY2", "1 3 2", 200),
    ],
)
def test_each_type_is_rounded_as_tsplib_says(metric, point, expected):
    body = f"NODE_COORD_SECTION\n1{' 0' * len(point.split())}\n2 {point}\n"
    assert distances(instance(metric, body, 2)).tolist() == [[0, expected], [expected, 0]]


def test_geo_follows_the_published_formula():
    points = np.random.default_rng(0).uniform((-89, -179), (89, 179), (40, 2)).round(2).tolist()
    points.append(points[0])

    def radians(value):
        return 3.141592 * (int(value) + 5 * (value - int(value)) / 3) / 180

    def geo(one, other):
        (a, x), (b, y) = map(radians, one), map(radians, other)
        q1, q2, q3 = math.cos(x - y), math.cos(a - b), math.cos(a + b)
        return int(6378.388 * math.acos(min(0.5 * ((1 + q1) * q2 - (1 - q1) * q3), 1)) + 1)

    body = "".join(f"{city} {x} {y}\n" for city, (x, y) in enumerate(points, 1))
    expected = np.array([[geo(one, other) for other in points] for one in points])
    np.fill_diagonal(expected, 0)
    assert np.array_equal(distances(instance("GEO", f"NODE_COORD_SECTION\n{body}", 41)), expected)


@pytest.mark.parametrize(
    ("layout", "numbers"),
    [
        ("FULL_MATRIX", "0 1 2 3 1 0 4\n5 2 4 0 6 3 5 6 0"),
        ("UPPER_ROW", "1 2 3\n4 5\n6"),
        ("LOWER_COL", "1 2 3 4 5 6"),
        ("LOWER_ROW", "1 2 4 3 5 6"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("UPPER_DIAG_ROW", "9 1 2 3 9 4 5 9 6 9"),
        ("LOWER_DIAG_COL", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_DIAG_COL", "0 1 0 2 4 0 3 5 6 0"),
    ],
)
def test_each_layout_gives_the_same_matrix(layout, numbers):
    drawn = "DISPLAY_DATA_SECTION\n1 0 0\n2 50 0\n3 0 50\n4 50 50\nEOF\n"
    expected = [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]
    assert distances(explicit(layout, numbers) + drawn).tolist() == expected


def test_an_asymmetric_matrix_keeps_its_direction():
    numbers, expected = "999 1 2 3 999 4 5 6 999", [[0, 1, 2], [3, 0, 4], [5, 6, 0]]
    assert distances(explicit("FULL_MATRIX", numbers, 3, "ATSP")).tolist() == expected
    with pytest.warns(InputWarning, match="not symmetric"):
        assert distances(explicit("FULL_MATRIX", numbers, 3)).tolist() == expected


def test_a_file_may_be_compressed_in_any_order_and_have_any_name(tmp_path):
    body = "COMMENT: a\nCOMMENT: b\nnode_coord_section :\n3 6e0 0\n\n1 0 0\n2\t3 4\nEOF"
    text = instance(body=body, kind="TSP (M.~Hofmeister)").replace("\n", "\r\n")
    (path := tmp_path / "cities.txt.gz").write_bytes(gzip.compress(text.encode("utf-16")))
    cities = as_cities(path, None)
    assert (list(cities.labels), cities.points.tolist()) == ([1, 2, 3], [[0, 0], [3, 4], [6, 0]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (instance() + "FIXED_EDGES_SECTION\n1 2\n-1\n", "FIXED_EDGES_SECTION is not supported"),
        (instance() + "DEMAND_SECTION\n1 2\n", "DEMAND_SECTION is not supported"),
        ("CAPACITY : 5\n" + instance(), "CAPACITY is not supported"),
        (instance(kind="SOP"), "the TYPE is SOP"),
        (instance("SPECIAL"), "EDGE_WEIGHT_TYPE is SPECIAL"),
        (instance(size=4), "cut short"),
        (instance(size=10**12), "cut short"),
        (instance(size=2), "has 3 cities where"),
        (instance(size="many"), "DIMENSION must be"),
        (instance("EUC_3D"), "line 6: a city needs its number and 3 coordinates"),
        (instance().replace("3 6 0", "2 6 0"), "the name 2 is repeated"),
        (instance().replace("3 6 0", "3 nan 0"), "line 8: the coordinate 'nan'"),
        (instance().replace("2 3 4", "two 3 4"), "line 7: 'two' stands among"),
        (instance() + "EOF\n" + instance(), "comes twice"),
        (instance() + "EDGE_WEIGHT_SECTION\n1 2 3\n", "needs the type EXPLICIT"),
        (instance(body=""), "no NODE_COORD_SECTION"),
        (explicit("UPPER_ROW", "1 2 3 4 5"), "cut short"),
        (explicit("UPPER_ROW", "1 2 3 4 5 6", 10**9), "cut short"),
        (explicit("FUNCTION", "1"), "EDGE_WEIGHT_FORMAT is FUNCTION"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_a_faulty_or_unsupported_file_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        tsplib.read(text.encode())


@pytest.mark.parametrize(
    ("labels", "tour"), [(["c", "a", "b"], ["c", "b", "a"]), ([2, 3, 1], [1, 3, 2])]
)
def test_a_tour_file_counts_cities_from_one(labels, tour):
    text = tsplib.tour_text("a", tour, labels, 12.0)
    assert text.endswith("TYPE : TOUR\nDIMENSION : 3\nTOUR_SECTION\n1\n3\n2\n-1\nEOF\n")
    assert tsplib.read_tour(text.encode(), labels) == tour


@pytest.mark.parametrize(
    ("numbers", "message"), [("1 2 4 -1", "out of the range"), ("1 2 3 -1 1 3 2 -1", "several")]
)
def test_a_faulty_tour_file_is_refused(numbers, message):
    with pytest.raises(InputError, match=message):
        tsplib.read_tour(f"TOUR_SECTION\n{numbers}\n".encode(), range(1, 4))
