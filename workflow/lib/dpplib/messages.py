"""What the package says as it works. Nothing is printed unless the logger `dpplib` is heard."""

import inspect
import logging
import warnings
from collections.abc import Iterable
from pathlib import Path

from dpplib.errors import DataWarning

LOGGER = logging.getLogger("dpplib")

_PACKAGE = str(Path(__file__).parent)


def tell(text: str) -> None:
    LOGGER.info(text)


def tell_progress(share: float) -> None:
    LOGGER.debug("%.0f%% done", 100 * share, extra={"share_done": share})


def tell_notes_and_warnings(notes: Iterable[str], messages: Iterable[str]) -> None:
    for note in notes:
        tell(f"Note: {note}")
    for message in messages:
        warnings.warn(message, DataWarning, stacklevel=_level_of_caller())


def _level_of_caller() -> int:
    """Count the frames up to the user's code, so that a warning points at their own line."""
    frame, level = inspect.currentframe(), 0
    while frame and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    return level
