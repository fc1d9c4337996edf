"""Cubics through the four nearest nodes. Unlike a spline's, their errors stay where they arise."""

import numpy as np


def interpolate(nodes: np.ndarray, values: np.ndarray, places: np.ndarray) -> np.ndarray:
    """`values` has a row for each node, and the result one for each place. In Newton's form."""
    differences = [values.T]
    for order in (1, 2, 3):
        differences.append(np.diff(differences[-1]) / (nodes[order:] - nodes[:-order]))
    first = np.searchsorted(nodes[2:-2], places)
    total = differences[3][..., first]
    for order in (2, 1, 0):
        total = differences[order][..., first] + (places - nodes[first + order]) * total
    return total.T
