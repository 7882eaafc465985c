"""The install from solver/, which has no torch. A process that cannot import it stands in."""

import re
import subprocess
import sys
import tomllib
from pathlib import Path

from rlnn.base.packages import LEFT_OUT

ROOT = Path(__file__).parent.parent


def test_it_is_the_full_install_without_the_heavy_packages():
    full, light = (
        tomllib.loads((ROOT / folder / "pyproject.toml").read_text("utf-8"))
        for folder in (".", "solver")
    )
    wanted = {re.match(r"\w+", one)[0]: one for one in full["project"]["dependencies"]}
    assert wanted.keys() >= set(LEFT_OUT)
    assert light["project"]["dependencies"] == [wanted[k] for k in wanted if k not in LEFT_OUT]
    for key in "requires-python", "scripts":
        assert light["project"][key] == full["project"][key]
    folders = {name: f"../{one}" for name, one in full["tool"]["setuptools"]["package-dir"].items()}
    assert light["tool"]["setuptools"] == full["tool"]["setuptools"] | {"package-dir": folders}


def test_all_works_without_them_or_says_what_it_needs(tmp_path):
    command = [sys.executable, ROOT / "tests/without_torch.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout + done.stderr == ""  # the library's calls print nothing
