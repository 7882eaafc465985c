import csv
from dataclasses import replace

import pytest

from rlnn import InputError
from rlnn.evaluation.records import Record, open_results

# Every later version must read this.
FIRST_FORMAT = (
    "format_version,suite,graph,method,objective,seconds,nodes,edges,energy,seed,fingerprint,"
    "settings,energies,history\n"
    "1,mine,'=g,rlsa,3.0,0.5,6,6,-3.0,7,sha256:00,"
    '"{""steps"": 9}","[[0, 2.5], [9, -3.0]]","[[0.5, 3.0]]"\n'
)
RECORD = Record(
    *("mine", "=g", "rlsa", 3.0, 0.5, 6, 6, -3.0, 7, "sha256:00"),
    settings={"steps": 9},
    energies=[[0, 2.5], [9, -3.0]],
    history=[[0.5, 3.0]],
)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "results.csv"


def stored(path):
    with open_results(path) as results:
        return list(results.records.values())


def test_the_first_format_opens(path):
    path.write_text(FIRST_FORMAT)
    assert stored(path) == [RECORD]


def test_names_come_back_as_they_were_and_are_no_formulas(path):
    names = ["=1+1", " =1", "@a", "-b", "+c", "'d", "007", 'a,"b"', "图"]
    records = [replace(RECORD, graph=name) for name in names]
    with open_results(path) as results:
        for record in records:
            results.add(record)
    assert stored(path) == records
    rows = csv.DictReader(path.read_text(encoding="utf-8").splitlines())
    assert {row["graph"].lstrip()[0] for row in rows}.isdisjoint("=+-@")


def test_a_file_cut_anywhere_is_continued(path):
    other = replace(RECORD, graph="h")
    for length in [*range(0, len(FIRST_FORMAT), 13), len(FIRST_FORMAT) - 1]:
        path.write_text(FIRST_FORMAT[:length])
        with open_results(path) as results:
            results.add(other)
        assert stored(path) == [other]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (FIRST_FORMAT.replace("\n1,", "\n2,"), "format version 2"),
        (FIRST_FORMAT.replace(",6,6,", ",6,"), "line 2 is damaged"),
        ("my,own\nta,ble", "not written by rlnn"),
    ],
)
def test_a_file_that_cannot_be_continued_is_refused_and_kept(path, content, message):
    path.write_text(content)
    with pytest.raises(InputError, match=message):
        stored(path)
    assert path.read_text() == content


def test_two_runs_cannot_share_a_file(path):
    with open_results(path), pytest.raises(InputError, match="another process"):
        stored(path)
