import json
import math
from pathlib import Path

import numpy as np
import pytest

import rlnn
from rlnn import InputError
from rlnn.cli import main

SQUARE = {"a": (0, 0), "b": (4, 3), "c": (4, 0), "d": (0, 3)}
TSPLIB = "DIMENSION: 4\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 4 3\n3 4 0\n4 0 3\n"
CIRCLE = np.array([(math.cos(i), math.sin(i)) for i in np.arange(40) * 2 * math.pi * 7 / 40])


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("square.tsp").write_text(TSPLIB)

    def run(command, status=0):
        assert main(command.split()) == status
        printed = capsys.readouterr()
        return printed.err if status else printed.out

    return run


def test_the_solution_lists_the_labels_from_the_first_city_on():
    result = rlnn.solve(SQUARE, "tsp")
    assert (result.solution, result.objective, result.assignment) == (list("acbd"), 14, None)


def test_an_asymmetric_tour_keeps_its_direction():
    result = rlnn.solve(np.array([[0, 9, 1], [1, 0, 9], [9, 1, 0]]), "tsp")
    assert (result.solution, result.objective) == ([0, 2, 1], 3)


@pytest.mark.parametrize(
    ("metric", "length"),
    [("euclidean", 180 + 90 * 2**0.5), ("manhattan", 360), ("great-circle", 1.5 * math.pi * 6371)],
)
def test_the_metric_can_be_chosen(metric, length):
    result = rlnn.solve([(0, 0), (90, 0), (0, 90)], "tsp", problem_args={"metric": metric})
    assert result.objective == pytest.approx(length, rel=1e-5)


@pytest.mark.parametrize("form", ["list", "closed", "result"])
def test_the_result_is_no_worse_than_the_initial_tour(form):
    best = rlnn.solve(CIRCLE, "tsp", work=0.01, seed=0)
    assert best.objective == pytest.approx(80 * math.sin(math.pi / 40))
    initial = {"list": best.solution[::-1], "closed": [*best.solution, 0], "result": best}[form]
    assert rlnn.solve(CIRCLE, "tsp", work=1e-9, initial=initial).solution == best.solution


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"initial": list("abc")}, "leaves out 'd'"),
        ({"initial": list("abcb")}, "repeats 'b'"),
        ({"initial": list("abce")}, "names the node 'e'"),
        ({"initial": {"a": 1}}, "initial cannot give values"),
        ({"fixed": {"a": 1}}, "fixed cannot give values"),
        ({"solutions": 2}, "gives one tour"),
        ({"maximize": True}, "fixed direction"),
        ({"problem_args": {"metric": "GEO"}}, "metric"),
    ],
)
def test_unusable_keywords_are_refused(keywords, message):
    with pytest.raises(InputError, match=message):
        rlnn.solve(SQUARE, "tsp", **keywords)


@pytest.mark.parametrize("suffix", ["tour", "csv", "json", "txt"])
def test_a_saved_tour_is_read_again(run, suffix):
    Path("circle.csv").write_text(
        "name,x,y\n" + "".join(f"at {x} {y},{x},{y}\n" for x, y in CIRCLE)
    )
    command = "solve circle.csv --problem tsp --json --seed 0"
    first = json.loads(run(f"{command} --work 0.01 --output best.{suffix}"))
    assert json.loads(run(f"{command} --work 1e-9"))["objective"] > first["objective"]
    again = json.loads(run(f"{command} --work 1e-9 --initial best.{suffix}"))
    assert again["solution"] == first["solution"]


def test_a_folder_is_solved_and_drawn_without_its_tour_files(run):
    Path("given.csv").write_text("0,1,2,3\n1,0,4,5\n2,4,0,6\n3,5,6,0\n")
    Path("earth.csv").write_text("name,lat,lon\n$a,50,8\n")
    for _ in range(2):
        assert run("solve . --problem tsp --output {name}.tour").count("objective") == 3
    assert Path("square.tsp.tour").read_text().endswith("TOUR_SECTION\n1\n3\n2\n4\n-1\nEOF\n")
    run("solve . --problem tsp --plot plots/{name}.svg")
    drawn = {plot.name: plot.read_text() for plot in Path("plots").iterdir()}
    assert "longitude" in drawn["earth.csv.svg"]
    assert "approximate the distances" in drawn["given.csv.svg"]


def test_inspect_names_the_distances_or_the_problem(run):
    assert "4 cities, 6 pairs\n  distances     EUC_2D" in run("inspect square.tsp --problem tsp")
    assert "--problem tsp" in run("inspect square.tsp", status=1)
