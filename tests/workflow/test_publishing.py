"""Results go into a user's folder, and nothing of the user's is lost."""

import hashlib
import json
import resource
import signal
from contextlib import contextmanager, suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dpplib.errors import InputError, RunError
from dpplib.pipeline.publishing import ResultsFolder
from dpplib.runtime import files as writing
from studies import write

FIRST = {"methods.md": b"methods", "times.tsv": b"1", "figures/times.svg": b"one"}
SECOND = {"methods.md": b"methods", "times.tsv": b"2", "curves.tsv": b"new"}


def with_provenance(files):
    sums = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    record = {"format": 1, "files": sorted(files), "sha256": sums}
    return {**files, "provenance.json": json.dumps(record).encode()}


def folder_at(out):
    return ResultsFolder(out, out.with_name("work") / "journal")


def publish(out, files, **options):
    return folder_at(out).publish(with_provenance(files), **options)


def held(out):
    paths = (path for path in out.rglob("*") if path.is_file())
    return {path.relative_to(out).as_posix(): path.read_bytes() for path in paths}


@pytest.fixture
def out(tmp_path):
    publish(tmp_path / "out", FIRST)
    return tmp_path / "out"


def test_new_results_replace_ours_and_leave_the_rest(out):
    write(out, {"notes.txt": "mine"})
    assert publish(out, SECOND) == []
    assert held(out) == with_provenance(SECOND) | {"notes.txt": b"mine"}


def test_an_edit_stays_for_as_long_as_its_result_does(out):
    write(out, {"methods.md": "my words", "figures/times.svg": "my colours"})
    for _ in range(2):
        assert "methods.md has been edited, and is kept" in publish(out, SECOND)[0]
    edits = {"methods.md": b"my words", "figures/times.svg": b"my colours"}
    assert held(out) == with_provenance(SECOND) | edits


def test_an_edit_of_an_outdated_result_is_refused_until_forced(out):
    write(out, {"times.tsv": "sorted by hand"})
    before = held(out)
    with pytest.raises(InputError, match=r"times\.tsv has been edited.*--force"):
        publish(out, SECOND)
    assert held(out) == before
    assert "replaced_1: times.tsv" in publish(out, SECOND, force=True)[0]
    assert held(out) == with_provenance(SECOND) | {"replaced_1/times.tsv": b"sorted by hand"}


def test_going_back_to_earlier_settings_does_not_keep_an_edit_of_the_later_result(out):
    publish(out, SECOND)
    write(out, {"times.tsv": "2, and a remark"})
    with pytest.raises(InputError, match="has been edited"):
        publish(out, FIRST)


@pytest.mark.parametrize(
    ("in_the_way", "force", "message"),
    [
        ("curves.tsv", False, "not among the results"),
        ("curves.tsv/mine.txt", True, "is a folder"),
        ("demes", True, "is a file"),
    ],
)
def test_what_is_in_the_way_is_refused_before_any_change(out, in_the_way, force, message):
    write(out, {in_the_way: "mine"})
    before = held(out)
    with pytest.raises(InputError, match=message):
        publish(out, SECOND | {"demes/a.yaml": b""}, force=force)
    assert held(out) == before


@contextmanager
def little_room():
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (50_000_000, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)


def test_a_write_that_fails_leaves_the_earlier_results_whole(out):
    with little_room(), pytest.raises(RunError, match=r"Could not write .*large\.tsv"):
        publish(out, SECOND | {"large.tsv": bytes(50_000_001)})
    assert held(out) == with_provenance(FIRST)


@pytest.mark.parametrize("renamed", range(3))
@pytest.mark.parametrize("then", [FIRST, SECOND], ids=["back", "again"])
def test_after_a_kill_among_the_renames_no_file_is_taken_for_an_edit(
    out, monkeypatch, renamed, then
):
    def killed_part_way(files):
        writing.write_together(dict(list(files.items())[:renamed]))
        raise KeyboardInterrupt

    with monkeypatch.context() as patched, pytest.raises(KeyboardInterrupt):
        patched.setattr("dpplib.pipeline.publishing.write_together", killed_part_way)
        publish(out, SECOND)
    assert publish(out, then) == [] and held(out) == with_provenance(then)


def test_files_that_were_asked_for_one_at_a_time_are_ours_too(tmp_path):
    out = tmp_path / "out"
    for name, content in FIRST.items():
        folder_at(out).put({name: content})
    assert publish(out, SECOND) == [] and held(out) == with_provenance(SECOND)


def test_results_without_checksums_are_set_aside(tmp_path):
    record = json.dumps({"format": 1, "files": [*FIRST, "../outside.txt"]})
    out, outside = tmp_path / "out", write(tmp_path, {"outside.txt": "mine"})
    write(out, FIRST | {"provenance.json": record})
    with little_room(), pytest.raises(RunError):  # A failed try changes nothing of that.
        publish(out, SECOND | {"large.tsv": bytes(50_000_001)})
    (note,) = publish(out, SECOND)
    aside = {f"replaced_1/{name}": FIRST[name] for name in ("times.tsv", "figures/times.svg")}
    assert "replaced_1" in note and held(out) == with_provenance(SECOND) | aside
    assert outside.read_text() == "mine"


NAMES = st.sampled_from(["a.tsv", "b.md", "figures/c.svg"])
RESULTS = st.dictionaries(NAMES, st.sampled_from([b"1", b"2"]), min_size=1)


@given(st.lists(st.one_of(NAMES, st.tuples(st.booleans(), RESULTS)), max_size=8))
def test_no_order_of_edits_and_runs_loses_an_edit(tmp_path_factory, steps):
    out, edits = tmp_path_factory.mktemp("steps") / "out", {}
    for number, step in enumerate(steps):
        if isinstance(step, str):
            edits[step] = f"edit {number}".encode()
            write(out, {step: edits[step]})
            continue
        is_whole, files = step
        with suppress(InputError):
            publish(out, files) if is_whole else folder_at(out).put(files)
            assert (files | edits).items() <= held(out).items()
        assert edits.items() <= held(out).items()
