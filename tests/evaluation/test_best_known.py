import pytest

from rlnn import InputError
from rlnn.evaluation.best_known import read_best_known


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "best.csv").write_bytes(text.encode(encoding))
        files = [tmp_path / "cut" / name for name in ("007", "é, b.txt", "c.txt")]
        known = read_best_known(tmp_path / "best.csv", files)
        return {file.name: value for file, value in known.items()}

    return read


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ('file,n,best_known\ncut/007,1,-2.5\n"cut/é, b.txt",2,7\ncut/c.txt,3,\n', "utf-8"),
        ('Best Known,File\r\n-2.5,007\r\n\r\n7,"é, b.txt"\r\n9,other.txt', "utf-8-sig"),
        ("Records\nfile;best_known\ncut\\007;-2,5\né, b.txt;7\nc.txt\n", "cp1252"),
        ("file\tbest_known\n007\t-2.5\né, b.txt\t7\n", "utf-16"),
    ],
)
def test_tables_as_people_save_them(read, text, encoding):
    assert read(text, encoding) == {"007": -2.5, "é, b.txt": 7}


def test_a_path_wins_over_a_namesake(read):
    assert read("file,best_known\nmis/c.txt,1\ncut/c.txt,2\n") == {"c.txt": 2}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "needs the columns"),
        ("file,optimum\nc.txt,1\n", "needs the columns"),
        ("file,best_known\nc.txt,1\n007,many\n", "line 3: 'many'"),
        ("file,best_known\nc.txt,inf\n", "not a finite number"),
        ("file,best_known\na/c.txt,1\nb/c.txt,2\n", "more than one"),
        ("file,best_known\nd.txt,1\n", "none of the graphs"),
    ],
)
def test_a_bad_table_is_refused(read, text, message):
    with pytest.raises(InputError, match=f"best.csv.*{message}"):
        read(text)
