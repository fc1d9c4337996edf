"""For the manual: the options that commands share are added to their docstrings on import."""

import inspect
from typing import Any

import griffe

import dpplib


class AsImported(griffe.Extension):
    def on_function_instance(self, *, func: griffe.Function, **_: Any) -> None:
        if func.docstring and "{options}" in func.docstring.value and func.name in dpplib.__all__:
            func.docstring.value = inspect.getdoc(getattr(dpplib, func.name)) or ""
