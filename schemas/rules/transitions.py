"""Where smooth transitions can be asked for."""

from collections.abc import Iterator

from schemas.edges import Moving
from schemas.faults import Fault, fault
from schemas.limits import Limits
from schemas.methods import Minimax
from schemas.spec import Spec


def faults(spec: Spec, limits: Limits) -> Iterator[Fault]:
    if spec.transitions != "smooth":
        return
    edges = [edge for band in spec.bands for edge in band.edges]
    if not isinstance(spec.options, Minimax):
        yield fault(
            "/transitions",
            f"`{spec.options.name}` cannot hold transitions smooth. Remove `transitions`, or use "
            "`minimax`.",
        )
    elif any(isinstance(value, Moving) for value in (*edges, spec.delay)) or any(
        notch.transition for notch in spec.tunable_notches
    ):
        yield fault(
            "/transitions",
            "A transition that tuning moves cannot be held smooth. Remove `transitions`, and give "
            "the gaps one width; the report says how smooth they come out.",
        )
