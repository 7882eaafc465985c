import bz2
import gzip
import io
import lzma
import sys
import tracemalloc
import zipfile

import pytest

from rlnn.formats import content
from rlnn.formats.inputs import as_graph
from rlnn.graphs import limits

TEXT = "source,target\nZoë,€\n€,c\n"
EDGES = {("Zoë", "€"): 1, ("€", "c"): 1}
COMPRESSIONS = [gzip, bz2, lzma]


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(read, encoding, line_end):
    graph = read(TEXT.replace("\n", line_end).encode(encoding))
    assert graph.edges == EDGES
    assert bool(graph.warning) == (encoding == "cp1252")


def test_a_stray_byte_does_not_garble_the_rest_of_utf8(read):
    assert read(TEXT.encode().replace("ë".encode(), b"\xeb")).edges == EDGES


@pytest.mark.parametrize("library", COMPRESSIONS)
def test_compression_is_told_by_content(read, refusal, library, monkeypatch):
    packed = library.compress(TEXT.encode("utf-16"))
    assert read(packed).edges == EDGES
    assert "cut short" in refusal(packed[:-9])
    assert "damaged" in refusal(packed[:24] + bytes(8) + packed[32:])
    monkeypatch.setattr(content, "_UNMEASURED", 10)
    assert read(packed).edges == EDGES


def test_the_name_counts_below_a_compression_suffix(read):
    assert len(read(gzip.compress(b"4 2\n1 2\n2 3\n"), "g.EDGES.gz").edges) == 3


def test_a_decompression_bomb_is_refused_without_being_held(refusal, monkeypatch):
    bomb = gzip.compress(b"1 2\n" * 5_000_000)
    monkeypatch.setattr(limits, "MAX_BYTES", 15_000_000)
    monkeypatch.setattr(content, "_UNMEASURED", 100_000)
    monkeypatch.setattr(content, "_PIECE", 100_000)
    tracemalloc.start()
    try:
        assert "larger than the limit of 15,000,000 bytes" in refusal(bomb)
        assert tracemalloc.get_traced_memory()[1] < 2_000_000
    finally:
        tracemalloc.stop()


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(lzma.compress(TEXT.encode()))))
    assert as_graph("-").labels == ["Zoë", "€", "c"]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "the file is empty"),
        (b"\xef\xbb\xbf \r\n", "the file is empty"),
        (gzip.compress(b"", mtime=0), "the file is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "neither text nor a binary graph format"),
        ("a b\n".encode("utf-16")[:-1], "cut short"),
        (b'{"nodes": [1, 2]}', "looks like JSON"),
        (b"<!DOCTYPE html>\n<p>Not found</p>", "looks like HTML"),
        (b"LEDA.GRAPH\nstring\nint\n-2\n", "looks like LEDA"),
        (b"DL n=2\nformat = edgelist1\ndata:\n1 2\n", "looks like UCINET DL"),
        (b"nodedef>name VARCHAR\na\nedgedef>node1,node2\na,b\n", "looks like GDF"),
        (b"NAME : a\nNODE_COORD_SECTION\n1 5 6\n", "looks like TSPLIB"),
        (b"# 0\n1 2.5\n2 1.5\n", "looks like LGL"),
        (b"# a\nb 2.5\nc 1\n# b\nc 1\n", "looks like LGL"),
        (b"<?xml version='1.0'?>\n<gxl/>", "looks like XML other than"),
        (b"PAR1\x15\x04\0", "looks like Parquet"),
        (b"DIMODBQM\x02\0", "a binary model of dimod"),
        (b"NAME x\nROWS\n N cost\n", "MPS, which is for --problem program"),
        (b"Minimize\n x + y\nSubject To\n x + y >= 1\nEnd\n", "for --problem program"),
        (b"h 1 -2 0\n3 2 0\n", "for --problem maxsat"),
        (b"2 5\n1 1 2 1 3\n2\n1 2\n3\n3 4 5\n", "for --problem set-cover"),
        (b"4\n" + b"0 1 2 3\n" * 8, "for --problem qap"),
        (b"digraph G {\na -> b\n}", "looks like Graphviz"),
    ],
)
def test_what_is_not_a_graph(refusal, data, message):
    assert message in refusal(data)


def test_an_archive(refusal):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as files:
        files.writestr("graph.csv", TEXT)
    assert "unpack it" in refusal(archive.getvalue())
