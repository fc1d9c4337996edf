"""Divergence models: which draws have the same one."""

import numpy as np


def event_sizes(events: np.ndarray) -> np.ndarray:
    """(draws, pairs): how many pairs each event holds, 0 past the last event."""
    draws, pairs = events.shape
    cells = events + pairs * np.arange(draws)[:, None]
    return np.bincount(cells.ravel(), minlength=events.size).reshape(draws, pairs)


def model_codes(events: np.ndarray, *, ordered: bool) -> np.ndarray:
    """A 64-bit hash for each draw: of who shares an event or, unordered, of the event sizes."""
    pairs = events.shape[1]
    salts = np.random.default_rng(0).integers(2**64, size=(pairs + 1, pairs), dtype=np.uint64)
    if ordered:
        return salts[events, np.arange(pairs)].sum(axis=1)
    return salts[event_sizes(events), 0].sum(axis=1)
