"""What a spec asks of the phase: whether its best filter is exactly linear phase."""

from typing import Literal

from schemas.spec import Band, Spec

Symmetry = Literal[1, -1, 0]  # symmetric taps, antisymmetric taps, neither
Row = tuple[float, float, float]  # frequency, gain, phase in degrees


def table(band: Band) -> list[Row]:
    """The band's wanted response from edge to edge, linear between rows."""
    lo, hi = band.edges
    if band.response is None:
        start, end = band.gains
        return [(lo, start, band.phase_deg), (hi, end, band.phase_deg)]
    rows = [(f, gain, phase + band.phase_deg) for f, gain, phase in band.response]
    return [_row_at(rows, lo), *(row for row in rows if lo < row[0] < hi), _row_at(rows, hi)]


def _row_at(rows: list[Row], frequency: float) -> Row:
    index = next(i for i in range(1, len(rows)) if rows[i][0] >= frequency)
    (f0, gain0, phase0), (f1, gain1, phase1) = rows[index - 1], rows[index]
    if frequency == f1:
        return rows[index]
    share = (frequency - f0) / (f1 - f0)
    return frequency, gain0 + share * (gain1 - gain0), phase0 + share * (phase1 - phase0)


def largest_gain(band: Band) -> float:
    return max(abs(gain) for _, gain, _ in table(band))


def top_gain(spec: Spec) -> float:
    return max(largest_gain(band) for band in spec.bands)


def symmetry(spec: Spec, numtaps: int, delay: float) -> Symmetry:
    """The symmetry of real taps, if every passband asks for linear phase about the centre."""
    passbands = [band for band in spec.bands if largest_gain(band) > 0]
    delays = {delay if band.delay is None else band.delay for band in passbands}
    if spec.complex or delays != {(numtaps - 1) / 2}:
        return 0
    phases = [{phase for _, _, phase in table(band)} for band in passbands]
    if any(len(in_band) > 1 for in_band in phases):
        return 0
    angles = {in_band.pop() % 180 for in_band in phases}
    return 1 if angles == {0} else -1 if angles == {90} else 0


def unknowns(spec: Spec, numtaps: int, delay: float) -> int:
    """The real numbers that fix one set of taps."""
    if spec.complex:
        return 2 * numtaps
    return {1: (numtaps + 1) // 2, -1: numtaps // 2, 0: numtaps}[symmetry(spec, numtaps, delay)]
