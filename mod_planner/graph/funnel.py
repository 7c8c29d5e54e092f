"""The shortest way through a row of portals."""

import numpy as np


def shortest_through(left: np.ndarray, right: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The shortest polyline through a row of portals, by the funnel algorithm: the portals it bends at, and where.

    `left` and `right` (N, 2) are the portals' ends. The first and the last portal are points.
    """
    portals, points = [0], [left[0]]
    while portals[-1] < len(left) - 1:
        first = portals[-1] + 1
        rays = np.stack([left[first:], right[first:]], axis=1) - points[-1]
        behind = int((np.abs(rays).max(axis=2).min(axis=1) > 1e-9).argmax())  # Portals that end at the apex.
        first, rays = first + behind, rays[behind:]
        angles = np.unwrap(np.arctan2(rays[..., 1], rays[..., 0]).ravel()).reshape(-1, 2)
        most, least = np.minimum.accumulate(angles[:, 0]), np.maximum.accumulate(angles[:, 1])
        closed = np.flatnonzero(least > most + 1e-12)
        if not len(closed):
            bend, side = len(rays) - 1, left
        elif not closed[0]:
            bend, side = 0, (left + right) / 2
        elif angles[closed[0], 1] > most[closed[0] - 1]:
            bend, side = closed[0] - 1 - int(angles[closed[0] - 1 :: -1, 0].argmin()), left
        else:
            bend, side = closed[0] - 1 - int(angles[closed[0] - 1 :: -1, 1].argmax()), right
        portals.append(first + bend)
        points.append(side[first + bend])
    return np.array(portals), np.array(points)
