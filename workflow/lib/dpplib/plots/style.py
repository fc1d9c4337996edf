"""One look for all figures, whatever the user's own settings of Matplotlib are.

The colours are Okabe and Ito's, and marks differ in shape too, for print.
Import this module before Matplotlib, which some settings would stop from loading.
"""

import importlib
import locale
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, chdir, contextmanager, nullcontext, suppress
from pathlib import Path
from types import ModuleType
from typing import Any

BLUE, ORANGE, GREY = "#0072B2", "#D55E00", "#6B6B6B"
LINE_COLOURS = (BLUE, ORANGE, "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
LINE_STYLES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (1, 1)), (0, (6, 3)))
POPULATION_MARKS = (BLUE, "o"), (ORANGE, "^")
COLUMN_INCHES = 3.4  # of a journal's page
HEAT = "Blues"

_STYLE: dict[str, Any] = {
    "font.size": 8.5,
    "axes.titlesize": 8.5,
    "xtick.labelsize": 7.5,
    "ytick.labelsize": 7.5,
    "figure.labelsize": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.linewidth": 0.6,
    "axes.formatter.limits": (-4, 7),
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "figure.dpi": 150,
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "dpplib",  # the same bytes on every run
    "font.sans-serif": ["DejaVu Sans", "Arial", "Helvetica"],
    "text.parse_math": False,  # a $ in a user's name is a dollar sign
}


def our_style(further_fonts: Sequence[str] = ()) -> AbstractContextManager[None]:
    """Give a context in which every setting is ours, or else Matplotlib's default."""
    defaults = _matplotlib.rcParamsDefault
    # We name a canvas for each format, and the context would not give the user's backend back.
    settings = {key: defaults[key] for key in defaults if key != "backend"}
    fonts = {"font.family": ["sans-serif", *further_fonts]}
    return _matplotlib.rc_context(settings | _STYLE | fonts)


def _import_matplotlib() -> ModuleType:
    """Import Matplotlib, even if the user's backend or matplotlibrc is one that it refuses."""
    if "matplotlib" in sys.modules:
        return sys.modules["matplotlib"]
    with _settings_hidden():
        matplotlib = importlib.import_module("matplotlib")
    # The user's own figures in this process still get those of their settings that can be read.
    with suppress(OSError, ValueError, locale.Error):
        path = matplotlib.matplotlib_fname()
        theirs = matplotlib.rc_params_from_file(path, use_default_template=False)
        matplotlib.rcParams.update(theirs)
        matplotlib.rcParamsOrig.update(theirs)
        if theirs.get("axes.formatter.use_locale"):
            locale.setlocale(locale.LC_ALL, "")
    if backend := os.environ.get("MPLBACKEND"):
        with suppress(ValueError):
            matplotlib.rcParams["backend"] = backend
    return matplotlib


@contextmanager
def _settings_hidden() -> Iterator[None]:
    """Hide the user's backend and every matplotlibrc from the import of Matplotlib."""
    hiding = {"MPLBACKEND": "", "MATPLOTLIBRC": os.devnull}
    theirs = {name: os.environ[name] for name in hiding if name in os.environ}
    # A matplotlibrc in the working directory would be read before the one that MATPLOTLIBRC names.
    with chdir(Path(__file__).parent) if Path("matplotlibrc").exists() else nullcontext():
        os.environ.update(hiding)
        try:
            yield
        finally:
            for name in hiding:
                del os.environ[name]
            os.environ.update(theirs)


_matplotlib = _import_matplotlib()
