"""Lengths on the globe, and how long light takes over them."""

import numpy as np

from cdnbench.toolkit import Floats, Ints

EARTH_RADIUS_KM = 6371.0
#: Light in fibre, at two thirds of its speed in a vacuum.
KM_PER_MS = 200.0
#: Nodes in the same place are taken to be 2 km apart.
LEAST_DELAY = 0.01


def great_circle_km(start: Floats, end: Floats) -> Floats:
    """Between (latitude, longitude) pairs in degrees, along the last axis. It broadcasts."""
    start, end = np.radians(start), np.radians(end)
    haversine = np.sin((end - start) / 2) ** 2
    chord = haversine[..., 0] + np.cos(start[..., 0]) * np.cos(end[..., 0]) * haversine[..., 1]
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.clip(chord, 0, 1)))


def fibre_delay(position: Floats, edges: Ints) -> Floats:
    """The ms that each link takes, if it follows the great circle between its nodes."""
    length = great_circle_km(position[edges[:, 0]], position[edges[:, 1]])
    return np.maximum(length / KM_PER_MS, LEAST_DELAY)
