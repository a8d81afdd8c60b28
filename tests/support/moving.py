"""A tunable spec at one setting, as a plain spec for `reference`. It uses none of our own code."""

import cvxpy as cp
import numpy as np
from numpy.polynomial.chebyshev import chebvander

from tests.support import reference


def plain_at(spec, setting):
    """Every range becomes its value, and each notch's transitions are cut out of the passbands."""
    values = list(setting)
    notches = [
        notch | {"center": values.pop(0)} if isinstance(notch["center"], list) else notch
        for notch in spec.get("notches", [])
    ]
    moving = [edge for band in spec["bands"] for edge in band["edges"] if isinstance(edge, list)]
    way = (values.pop(0) - moving[0][0]) / (moving[0][1] - moving[0][0]) if moving else 0
    bands = [
        band | {"edges": [np.interp(way, [0, 1], np.broadcast_to(e, 2)) for e in band["edges"]]}
        for band in spec["bands"]
    ]
    for lo, hi in _holes(spec, notches):
        bands = [part for band in bands for part in _beside(band, lo, hi)]
    return spec | {"bands": bands, "notches": notches} | ({"delay": values[0]} if values else {})


def _holes(spec, notches):
    fs = spec["fs"]
    for notch in filter(lambda notch: "transition" in notch, notches):
        for k in notch.get("harmonics", [1]):
            half = k * notch["width"] / 2 + notch["transition"]
            for sign in (1,) if spec.get("complex") else (1, -1):
                middle = sign * k * notch["center"] % fs
                yield from ((middle - half + turn, middle + half + turn) for turn in (-fs, 0))


def _beside(band, lo, hi):
    start, end = band["edges"]
    if band["gain"] == 0 or hi <= start or end <= lo:
        return [band]
    gains = np.broadcast_to(band["gain"], 2)
    parts = [edges for edges in ([start, lo], [hi, end]) if edges[0] <= edges[1]]
    return [band | {"edges": e, "gain": np.interp(e, [start, end], gains).tolist()} for e in parts]


def least_peak(spec, ends, degree, settings):
    """By cvxpy, for one parameter and real taps: the least peak error on a grid."""
    numtaps, errors, gaps = spec["numtaps"], [], []
    series = cp.Variable((degree + 1, numtaps))
    for x in np.cos(np.linspace(0, np.pi, settings)):
        there = plain_at(spec, [np.interp(x, [-1, 1], ends)])
        taps = chebvander(x, degree)[0] @ series

        def error(grid, taps=taps):
            waves = np.exp(-2j * np.pi * np.outer(grid.frequency, np.arange(numtaps)))
            return cp.multiply(grid.weight, waves @ taps - grid.desired)

        delay = there.get("delay", (numtaps - 1) / 2)
        errors += map(error, reference.band_grids(there, numtaps, delay, 8))
        errors += map(error, reference.notch_grids(there, numtaps, (), 8))
        gaps += map(error, reference.gap_grids(there, numtaps, 4))
    limits = [cp.abs(cp.hstack(gaps)) <= 10 ** (1 / 20)]
    problem = cp.Problem(cp.Minimize(cp.max(cp.abs(cp.hstack(errors)))), limits)
    return problem.solve(solver=cp.CLARABEL)
