"""What moving edges and a tunable delay need of the rest of a spec."""

from collections.abc import Iterator

from schemas.edges import Moving
from schemas.faults import Fault, fault
from schemas.limits import Limits
from schemas.spec import Spec


def faults(spec: Spec, limits: Limits) -> Iterator[Fault]:
    values: dict[str, list] = {f"/bands/{i}/edges": band.edges for i, band in enumerate(spec.bands)}
    for pointer, given in {**values, "/delay": [spec.delay]}.items():
        if any(isinstance(value, Moving) for value in given):
            yield fault(pointer, "No method can tune this. Give one number.")
    for index, notch in enumerate(spec.notches):
        if notch.tunable and notch.transition:
            yield fault(f"/notches/{index}/transition", "No method can tune this. Remove it.")
    for name in ("degree",):
        if getattr(spec, name) not in (None, []):
            yield fault(f"/{name}", f"No method can honour `{name}`. Remove it.")
