import re
from pathlib import Path

import dpplib

LAYERS = (
    "runtime model summaries data simulate infer evaluate plots report pipeline experiments cli"
)


def test_imports_point_one_way():
    layers, package = LAYERS.split(), Path(dpplib.__file__).parent
    for position, layer in enumerate(layers):
        for path in (package / layer).rglob("*.py"):
            imported = set(
                re.findall(r"^\s*from dpplib\.(\w+)", path.read_text("utf-8"), re.MULTILINE)
            )
            assert not imported & set(layers[position + 1 :]), path
