"""The numba options, for each kind of kernel."""

import fcntl
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite.binding import get_host_cpu_name

from dpplib.runtime.kernel_cache import DONE, cache_folder
from dpplib.runtime.numba_shortcuts import (
    PART_COMPILER,
    compile_once_for_all_constants,
    load_without_the_compiler,
)

F = TypeVar("F", bound=Callable[..., Any])

_njit: Any = numba.njit  # its stubs lack the options that we need
# No fast-math flag but these: NaN keeps its meaning, and sums keep their order.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"nsz"}, "nogil": True}
_INNER = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "pipeline_class": PART_COMPILER}


def _part(function: F, **options: Any) -> F:
    return cast(F, compile_once_for_all_constants(_njit(function, **_INNER, **_OPTIONS | options)))


def kernel(function: F) -> F:
    """Compile a part that only other kernels call. It can't allocate, so it counts no refs."""
    return _part(function, _nrt=False)


def inlined(function: F) -> F:
    """A `kernel` that is small and hot enough to be copied into each caller."""
    return _part(function, _nrt=False, forceinline=True)


def unordered(function: F) -> F:
    """An `inlined` kernel whose sums may be taken in any order, and so side by side."""
    return _part(function, _nrt=False, forceinline=True, fastmath={"nsz", "reassoc", "contract"})


def allocating(function: F) -> F:
    """A `kernel` that makes arrays."""
    return _part(function, _nrt=True)


def entry_point(function: F) -> F:
    """Compile a kernel that Python calls, and keep the machine code on disk."""
    dispatcher = _njit(function, _nrt=True, no_cfunc_wrapper=True, **_OPTIONS)
    source = Path(function.__code__.co_filename)
    folder = cache_folder(source)
    if folder is None or numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return cast(F, dispatcher)
    config: Any = numba.config
    previous, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        dispatcher.enable_caching()
    finally:
        config.CACHE_DIR = previous
    load_without_the_compiler(dispatcher)
    compile_or_load = dispatcher.compile

    def compile_in_turn(signature: Any) -> Any:
        # Only compiling takes turns: loading under the lock would queue the start of every job.
        build = f"{source} {source.stat().st_mtime_ns} {get_host_cpu_name()}"
        done = folder / f"{function.__name__}.{zlib.crc32(build.encode(errors='replace')):x}{DONE}"
        if done.exists():
            return compile_or_load(signature)
        with _exclusive(folder / f"{function.__name__}.lock"):
            compiled = compile_or_load(signature)
            done.touch()
        return compiled

    dispatcher.compile = compile_in_turn
    return cast(F, dispatcher)


@contextmanager
def _exclusive(path: Path) -> Iterator[None]:
    with path.open("a") as lock:
        with suppress(OSError):  # a file system without locks only costs a second compilation
            fcntl.flock(lock, fcntl.LOCK_EX)
        yield
