"""What exact points and step limits need of the rest of a spec."""

from collections.abc import Iterator

from schemas.faults import Fault, fault
from schemas.limits import Limits
from schemas.spec import Spec


def faults(spec: Spec, limits: Limits) -> Iterator[Fault]:
    for name in ("exact", "step"):
        if getattr(spec, name) not in (None, []):
            yield fault(f"/{name}", f"No method can honour `{name}`. Remove it.")
