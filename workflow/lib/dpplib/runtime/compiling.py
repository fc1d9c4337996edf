"""The numba options, for each kind of kernel."""

import fcntl
import functools
import os
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite.binding import get_host_cpu_name
from numba.extending import register_jitable

from dpplib.runtime.kernel_cache import DONE, KernelFiles, cache_folder

F = TypeVar("F", bound=Callable[..., Any])
_numba: Any = numba  # numba's type stubs lack the options that we need.

# The only fast-math flag is "nsz", which ignores the sign of zero. So NaN keeps its meaning, and
# sums keep their order.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"nsz"}, "no_cfunc_wrapper": True}


def _part(function: F, **options: Any) -> F:
    return cast(F, register_jitable(**_OPTIONS | options)(function))


def kernel(function: F) -> F:
    """Compile a function that only other kernels call.

    For speed, it does no reference counting of arrays. So it must neither allocate nor return one.
    """
    return _part(function, _nrt=False)


def inlined(function: F) -> F:
    """A `kernel` that is small and hot enough to be copied into each caller."""
    return _part(function, _nrt=False, forceinline=True)


def unordered(function: F) -> F:
    """An `inlined` kernel whose sums may be reordered, which lets them use SIMD instructions."""
    return _part(function, _nrt=False, forceinline=True, fastmath={"nsz", "reassoc", "contract"})


def allocating(function: F) -> F:
    """A `kernel` that makes arrays."""
    return _part(function, _nrt=True)


def pasted(function: F) -> F:
    """Have numba copy a function into its caller before compiling either.

    Use it for a function that returns views of arrays, or that only calls other kernels. numba
    optimises each separate kernel anew with all that it calls, so every layer of calls lengthens
    the first run.
    """
    return cast(F, _numba.njit(function, inline="always"))


def entry_point(function: F) -> F:
    """Compile a kernel that Python calls, on its first call, and keep the machine code on disk."""
    return _cached(function, _nrt=True)


def lean_entry_point(function: F) -> F:
    """An `entry_point` that, like a `kernel`, does no reference counting and must not allocate."""
    return _cached(function, _nrt=False)


def _cached(function: F, **options: Any) -> F:
    source, compiled = Path(function.__code__.co_filename), None

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal compiled
        if compiled is not None:
            return compiled(*arguments)
        folder = cache_folder(source)
        with _caching_in(folder):
            compiled = _numba.njit(function, cache=bool(folder), nogil=True, **_OPTIONS | options)
        if folder is None:
            return compiled(*arguments)
        # Jobs that start together wait on a lock while the first compiles. It then leaves the file
        # `done`, so that later jobs load the kernel without the lock.
        build = f"{source} {source.stat().st_mtime_ns} {get_host_cpu_name()}"
        done = folder / f"{function.__name__}.{zlib.crc32(build.encode(errors='replace')):x}{DONE}"
        files, types = (
            KernelFiles(folder, source, function.__name__),
            tuple(map(numba.typeof, arguments)),
        )
        if files.remove_damaged() or not done.exists() or not _loads(compiled, types):
            with _exclusive(done.with_suffix(".lock")):
                if not _loads(compiled, types):
                    files.remove_all()
                    compiled.compile(types)
                files.record_checksums()
                done.touch()
        return compiled(*arguments)

    return cast(F, call)


def _loads(compiled: Any, types: tuple) -> bool:
    """Load or compile the kernel for those argument types, and return whether that worked."""
    try:
        compiled.compile(types)
    except Exception:  # Unpickling a damaged cache index can raise any exception.
        return False
    return True


@contextmanager
def _caching_in(folder: Path | None) -> Iterator[None]:
    """Point numba's cache at `folder` for our kernel, and then restore the user's setting."""
    previous = os.environ.get("NUMBA_CACHE_DIR")
    os.environ["NUMBA_CACHE_DIR"] = str(folder or "")
    _numba.config.reload_config()
    try:
        yield
    finally:
        del os.environ["NUMBA_CACHE_DIR"]
        if previous is not None:
            os.environ["NUMBA_CACHE_DIR"] = previous
        _numba.config.reload_config()


@contextmanager
def _exclusive(path: Path) -> Iterator[None]:
    with path.open("a") as lock:
        with suppress(OSError):  # Without locks, the worst outcome is a second compilation.
            fcntl.flock(lock, fcntl.LOCK_EX)
        yield
