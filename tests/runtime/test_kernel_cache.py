import os
import subprocess
import sys

KERNEL = """from dpplib.runtime.compiling import entry_point

@entry_point
def double(x):
    return 2 * x
"""


def test_a_damaged_cache_mends_itself(tmp_path):
    (tmp_path / "twice.py").write_text(KERNEL)

    def answer():
        command = [sys.executable, "-c", "import twice; print(twice.double(21))"]
        return subprocess.check_output(
            command, cwd=tmp_path, env=os.environ | {"DPPLIB_CACHE": str(tmp_path / "cache")}
        )

    assert answer() == b"42\n"
    for pattern, damage in (("*.nbc", bytes(200)), ("*.nbi", b"\xff" * 9)):
        (path,) = tmp_path.rglob(pattern)
        content, start = path.read_bytes(), path.stat().st_size // 10
        path.write_bytes(damaged := content[:start] + damage + content[start + len(damage) :])
        assert answer() == b"42\n" and path.read_bytes() != damaged
