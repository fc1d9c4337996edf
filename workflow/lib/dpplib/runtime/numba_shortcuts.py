"""Work of numba's that we skip. This reaches inside numba, so other versions are left alone."""

from typing import Any

import numba
from llvmlite.binding import parse_assembly
from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.runtime import rtsys

TRIED_WITH = "0.68."

_APPLY = numba.__version__.startswith(TRIED_WITH)


class _Part(JITCodeLibrary):
    """Code that runs only inside an entry point, which optimises it and makes its machine code.

    numba would do both for the part too, and again for each caller up the chain.
    """

    _final_module: Any
    _shared_module: Any

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()
        # numba still writes to the globals that hold a function's environment.
        names = [own.name for own in self._final_module.global_variables]
        lines = [f'@"{name}" = common global ptr null' for name in names if "NumbaEnv" in name]
        self._final_module = parse_assembly("\n".join(lines))
        super()._finalize_final_module()


class _PartCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Part(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


PART_COMPILER = _PartCompiler if _APPLY else Compiler


def load_without_the_compiler(dispatcher: Any) -> None:
    """numba sets up its whole compiler before it loads machine code, which doubles a job's start.

    Our kernels need only its runtime.
    """

    def load(signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        return dispatcher._cache._load_overload(signature, context)

    if _APPLY:
        dispatcher._cache.load_overload = load


def compile_once_for_all_constants(dispatcher: Any) -> Any:
    """numba compiles a part anew for each constant that it is called with. Inlining is enough."""
    template_for = dispatcher.get_call_template

    def template(arguments: Any, keywords: Any) -> Any:
        return template_for(tuple(map(types.unliteral, arguments)), keywords)

    if _APPLY:
        dispatcher.get_call_template = template
    return dispatcher
