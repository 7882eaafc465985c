import pytest

from rlnn.base.config_files import read_config
from rlnn.base.errors import InputError


def test_a_config_extends_shipped_names_and_files_beside_it(tmp_path):
    (tmp_path / "base.yaml").write_text("extends: mis-rb-small\nmodel: {steps: 7, chains: 2}")
    (tmp_path / "mine.yaml").write_text("extends: [base.yaml]\nmodel: {chains: 3}")
    model = read_config(tmp_path / "mine.yaml")["model"]
    assert (model["problem"], model["steps"], model["chains"]) == ("mis", 7, 3)


def test_interpolation_reaches_across_layers():
    config = read_config({"a": 1, "b": "${a}"}, {"a": 2, "c": "${b}"})
    assert config == {"a": 2, "b": 2, "c": 2}


def test_another_architecture_replaces_the_old_ones_options():
    base = {"network": {"name": "gcn", "layers": 5}}
    assert read_config(base, {"network": {"name": "x"}})["network"] == {"name": "x"}
    assert read_config(base, {"network": {"name": "gcn", "width": 8}})["network"]["layers"] == 5


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_usual_encodings_are_read(tmp_path, encoding):
    (tmp_path / "a.yaml").write_text("folder: größe\r\nrate: 1e-3\r\n", encoding)
    assert read_config(tmp_path / "a.yaml") == {"folder": "größe", "rate": 0.001}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: [1", "cannot read"),
        ("a: 1\na: 2", "duplicate key a"),
        ("a: !!python/name:os.getcwd", "cannot read"),
        ("- 1", "must hold keys and values"),
        ("a: ${b}", "config key a"),
        ("extends: bad.yaml", "extends itself"),
        ("extends: quickstrat", "no config 'quickstrat'.*quickstart"),
        ("format_version: 2", "format version 2.*upgrade"),
    ],
)
def test_faults_are_named(tmp_path, text, message):
    (tmp_path / "bad.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        read_config(tmp_path / "bad.yaml")
