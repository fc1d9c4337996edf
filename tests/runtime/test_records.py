"""Intermediate files: whole, open to NumPy, and never read when damaged or out of date."""

import ast
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from builders import ROOT
from dpplib.errors import UnusableFileError
from dpplib.runtime import records
from dpplib.runtime.fingerprint import code_fingerprint, without_prose
from dpplib.runtime.records import read_record, write_record
from studies import write


class Inner(NamedTuple):
    values: np.ndarray
    absent: np.ndarray | None


class Outer(NamedTuple):
    name: str
    parts: list[Inner]
    table: pd.DataFrame | None


TABLE = pd.DataFrame({"pair": ["\u5cf6", "NA"], "time": [0.5, np.nan], "n": [1, 2]})
RECORD = Outer("a", [Inner(np.arange(5.0), None), Inner(np.eye(2), np.zeros(0))], TABLE)


def assert_is_the_record(found):
    assert found.name == "a" and found.parts[0].absent is None
    assert [part.values.tolist() for part in found.parts] == [[0, 1, 2, 3, 4], [[1, 0], [0, 1]]]
    pd.testing.assert_frame_equal(found.table, TABLE)


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    path = tmp_path_factory.mktemp("records") / "record.npz"
    write_record(path, RECORD, {"rule": "test"})
    return path


def test_a_record_comes_back_and_numpy_opens_it(stored):
    found, origin = read_record(stored, Outer)
    assert_is_the_record(found)
    assert origin == {"format": 1, "rule": "test"}
    with np.load(stored) as arrays:
        assert arrays["parts/0/values"].tolist() == [0, 1, 2, 3, 4]
        assert pd.DataFrame(arrays["table"])["n"].tolist() == [1, 2]


@given(place=st.floats(0, 0.999), byte=st.integers(0, 255), cut=st.booleans())
def test_damage_is_never_read_as_data(stored, place, byte, cut):
    content = stored.read_bytes()
    at, path = int(place * len(content)), stored.with_name("damaged.npz")
    path.write_bytes(content[:at] + (b"" if cut else bytes([byte]) + content[at + 1 :]))
    try:
        found, _ = read_record(path, Outer)
    except UnusableFileError:
        return
    assert_is_the_record(found)


def test_a_reader_checks_settings_libraries_and_code(tmp_path, monkeypatch):
    script = write(tmp_path, {"old/make.py": "x = 1\n", "new/make.py": "x = 2\n"})
    path = tmp_path / "prior-1/draws/0-10.npz"
    write_record(path, RECORD, records.origin_of(path, script, {"seed": 1}))
    assert_is_the_record(records.read_current(path, Outer, script.parent))
    assert read_record(path, Outer)[1]["settings"] == {"seed": 1}
    with pytest.raises(UnusableFileError, match="other code"):
        records.read_current(path, Outer, tmp_path / "new")
    moved = write(tmp_path, {"prior-2/draws/0-10.npz": path.read_bytes()})
    with pytest.raises(UnusableFileError, match="other settings"):
        records.read_current(moved, Outer, script.parent)
    monkeypatch.setattr(records, "numerical_versions", lambda: {"numpy": "0"})
    with pytest.raises(UnusableFileError, match="other library versions"):
        records.read_current(path, Outer, script.parent)


@pytest.mark.parametrize(
    "line", ["from . import part", "from .part import x", "from ..own import part"]
)
def test_a_fingerprint_follows_relative_imports(tmp_path, line):
    def fingerprint(folder, part):
        return code_fingerprint(
            write(tmp_path / folder, {"own/main.py": line, "own/part.py": part})
        )

    assert fingerprint("a", "x = 1") == fingerprint("b", "x = 1")
    assert fingerprint("a", "x = 1") != fingerprint("c", "x = 2")


def test_a_fingerprint_misses_no_code_of_ours():
    """Python's own parser must find the same code, but for the docstrings."""
    for path in (ROOT / "workflow").rglob("*.py"):
        lines = path.read_text("utf-8").splitlines(keepends=True)
        for node in documented(ast.parse("".join(lines))):
            if len(node.body) == 1:  # It would be left empty, which does not parse.
                lines[node.body[0].end_lineno - 1] += " " * node.body[0].col_offset + "pass\n"
        tree = ast.parse("".join(lines))
        for node in documented(tree):
            node.body = node.body[1:]
        assert ast.dump(ast.parse(without_prose("".join(lines)))) == ast.dump(tree), path


def documented(tree):
    kinds = ast.Module | ast.ClassDef | ast.FunctionDef
    return [node for node in ast.walk(tree) if isinstance(node, kinds) and ast.get_docstring(node)]


SOURCE = '''"""A module."""
def f(x):
    """Its docstring."""
    y = "# no comment"  # a comment
    return """one

two"""
'''


@pytest.mark.parametrize(
    ("old", "new", "matters"),
    [
        ("A module.", "Another\n\nmodule.", False),
        ("Its docstring.", 'It\'s "quoted" # here.', False),
        ("  # a comment", "", False),
        ("    return", "\n    # Someone's remark.\n    return", False),
        ("def f", "\n\n# A header.\ndef f", False),
        ("no comment", "no remark", True),
        ("one\n\n", "one\n", True),
        ("    y =", "    z =", True),
    ],
)
def test_only_code_changes_a_fingerprint(tmp_path, old, new, matters):
    before, after = (
        code_fingerprint(write(tmp_path, {name: text}))
        for name, text in (("a.py", SOURCE), ("b.py", SOURCE.replace(old, new)))
    )
    assert old in SOURCE and (before != after) == matters


def test_a_reader_checks_the_code_of_a_method(tmp_path, monkeypatch):
    script = write(tmp_path, {"make.py": "", "old/method.py": "x = 1", "new/method.py": "x = 2"})
    path = tmp_path / "curves/method/pair-1.npz"
    monkeypatch.setattr(records, "PACKAGE", tmp_path / "old")
    write_record(path, RECORD, records.origin_of(path, script, {}, [tmp_path / "old/method.py"]))
    assert_is_the_record(records.read_current(path, Outer, tmp_path))
    monkeypatch.setattr(records, "PACKAGE", tmp_path / "new")
    with pytest.raises(UnusableFileError, match="other code"):
        records.read_current(path, Outer, tmp_path)
