"""Specs for everyday filters, from their edges and their limits in dB.

Each function returns a plain dictionary for `Client.design`, which then finds the fewest taps.
Frequencies are in the unit of `fs`. Further keywords become fields of the spec, such as `name`,
`numtaps`, `exact` or `notches`.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

Spec = dict[str, Any]


def lowpass(
    fs: float,
    pass_edge: float,
    stop_edge: float,
    *,
    ripple_db: float = 0.1,
    attenuation_db: float = 60,
    **fields: Any,
) -> Spec:
    """Keep everything up to `pass_edge`, and stop everything from `stop_edge` on."""
    edges = {"pass_edge": pass_edge, "stop_edge": stop_edge}
    return _alternating(fs, edges, True, ripple_db, attenuation_db) | fields


def highpass(
    fs: float,
    stop_edge: float,
    pass_edge: float,
    *,
    ripple_db: float = 0.1,
    attenuation_db: float = 60,
    **fields: Any,
) -> Spec:
    """Stop everything up to `stop_edge`, and keep everything from `pass_edge` on."""
    edges = {"stop_edge": stop_edge, "pass_edge": pass_edge}
    return _alternating(fs, edges, False, ripple_db, attenuation_db) | fields


def bandpass(
    fs: float,
    pass_edges: Sequence[float],
    stop_edges: Sequence[float],
    *,
    ripple_db: float = 0.1,
    attenuation_db: float = 60,
    **fields: Any,
) -> Spec:
    """Keep what lies between the two `pass_edges`, and stop what lies outside the `stop_edges`."""
    edges = _nested("pass_edges", pass_edges, "stop_edges", stop_edges)
    return _alternating(fs, edges, False, ripple_db, attenuation_db) | fields


def bandstop(
    fs: float,
    pass_edges: Sequence[float],
    stop_edges: Sequence[float],
    *,
    ripple_db: float = 0.1,
    attenuation_db: float = 60,
    **fields: Any,
) -> Spec:
    """Stop what lies between the two `stop_edges`, and keep what lies outside the `pass_edges`."""
    edges = _nested("stop_edges", stop_edges, "pass_edges", pass_edges)
    return _alternating(fs, edges, True, ripple_db, attenuation_db) | fields


def notch(
    fs: float,
    center: float | Sequence[float],
    *,
    width: float | None = None,
    transition: float | None = None,
    harmonics: Sequence[int] = (1,),
    ripple_db: float = 0.1,
    attenuation_db: float = 60,
    **fields: Any,
) -> Spec:
    """Keep everything but a line, such as the mains, and its `harmonics`.

    `center` may be `(low, high)` for a tunable notch. `width` is stopped in full, and defaults to
    1% of the centre. The gain recovers over `transition` on either side, by default 4% of it.
    """
    middle = float(np.mean(center))
    line = {
        "center": np.asarray(center).tolist(),
        "width": middle / 100 if width is None else width,
        "transition": middle / 25 if transition is None else transition,
        "harmonics": list(harmonics),
        "attenuation_db": attenuation_db,
    }
    notches = [line, *fields.pop("notches", [])]
    return _alternating(fs, {}, True, ripple_db, attenuation_db) | {"notches": notches} | fields


def _nested(
    inner_name: str, inner: Sequence[float], outer_name: str, outer: Sequence[float]
) -> dict[str, float]:
    for name, edges in ((inner_name, inner), (outer_name, outer)):
        if np.shape(edges) != (2,):
            raise ValueError(f"`{name}` must be `(low, high)`; received {edges!r:.60}.")
    return {
        f"{outer_name}[0]": outer[0],
        f"{inner_name}[0]": inner[0],
        f"{inner_name}[1]": inner[1],
        f"{outer_name}[1]": outer[1],
    }


def _alternating(
    fs: float, edges: dict[str, float], passes_first: bool, ripple_db: float, attenuation_db: float
) -> Spec:
    """Bands from 0 to `fs/2` that pass and stop in turn, with a gap between each two `edges`."""
    for (name, edge), (next_name, next_edge) in pairwise(edges.items()):
        if edge > next_edge:
            raise ValueError(
                f"`{name}` must not lie above `{next_name}`; received {edge:g} and {next_edge:g}. "
                "Check the order of the arguments."
            )
    ends = [0, *map(float, edges.values()), "nyquist"]
    kinds = {"gain": 0, "attenuation_db": attenuation_db}, {"gain": 1, "ripple_db": ripple_db}
    spans = enumerate(zip(ends[::2], ends[1::2], strict=True))
    bands = [{"edges": list(span), **kinds[(passes_first + i) % 2]} for i, span in spans]
    return {"fs": fs, "bands": bands}
