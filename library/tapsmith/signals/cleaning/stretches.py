"""Work through a recording of any length in overlapping stretches."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from tapsmith.signals.cleaning.findings import Findings
from tapsmith.signals.cleaning.removal import Removal
from tapsmith.signals.cleaning.stretch import Stretch, stretch_of
from tapsmith.signals.cleaning.targets import Target
from tapsmith.signals.series import Series, blocks_of, gathered
from tapsmith.signals.threads import mapped_ahead
from tapsmith.solver.numerics.arrays import Array

MOST_VALUES = 1 << 21  # in a stretch, over all channels; each takes some 90 bytes in a fit
MOST_CYCLES = 1 << 15  # longer stretches would gain nothing, and adapt less to a changing line
OVERLAP = 16  # a stretch shares one part in this many with the next


def longest_stretch(channels: int) -> int:
    return max(MOST_VALUES // channels, 1024)


def stretches(channels: Sequence[Series], lowest: float) -> Iterator[Stretch]:
    length = len(channels[0])
    most = min(longest_stretch(len(channels)), math.ceil(MOST_CYCLES / lowest))
    overlap = most // OVERLAP
    count = max(math.ceil((length - overlap) / (most - overlap)), 1)
    for index in range(count):
        start, stop = ((length - overlap) * i // count for i in (index, index + 1))
        shared = overlap if index + 1 < count else 0
        yield stretch_of(gathered(channels, start, stop + overlap), 1 / lowest, start, shared)


def cleaned(
    channels: Sequence[Series], targets: Sequence[Target], findings: Findings
) -> Iterator[Array]:
    """The channels less the targets. Where nothing is found, they come back bit for bit."""
    findings.clear()
    fading = np.zeros((len(channels), 0))
    lowest = min((target.lowest for target in targets), default=0.5)
    fits = mapped_ahead(lambda part: _lines(part, targets), stretches(channels, lowest))
    for stretch, removals in fits:
        for target, removal in removals:
            findings.add(target, removal)
        for doubt in stretch.doubts:
            if not doubt.repeats(findings.doubts):
                findings.doubts.append(doubt)
        lines, scales = stretch.samples, stretch.scales[:, None]
        end = stretch.length - stretch.overlap
        # Where two stretches overlap, one's estimate fades into the other's.
        shared = fading.shape[1]
        share = np.sin(np.linspace(0, np.pi / 2, shared)) ** 2
        lines[:, :shared] = share * lines[:, :shared] + (1 - share) * fading / scales
        fading = lines[:, end:] * scales
        done = 0
        for block in blocks_of(channels, stretch.start, stretch.start + end):
            taken = lines[:, done : done + block.shape[1]] * scales
            yield np.subtract(block, taken, out=taken)
            done += block.shape[1]
        del stretch, lines  # before the next is read


def _lines(
    stretch: Stretch, targets: Sequence[Target]
) -> tuple[Stretch, list[tuple[Target, Removal]]]:
    """The stretch's interference. Of several targets, each is fitted again without the others."""
    parts: dict[Target, Array] = {}
    removals: dict[Target, list[Removal]] = {}
    for again in (False, True):
        stretch.doubts.clear()
        for target in targets:
            parts.pop(target, None)
            others = sum(parts.values())
            rest = replace(stretch, samples=stretch.samples - others)
            removals[target] = target.remove(rest)
            if removals[target]:
                parts[target] = np.subtract(stretch.samples, rest.samples, out=rest.samples)
                if len(parts) > 1:
                    parts[target] -= others
        # What one target left with a doubt, a later one may have taken.
        if again or len(parts) < (1 if stretch.doubts and len(targets) > 1 else 2):
            break
    lines = reduce(np.add, parts.values()) if parts else np.zeros_like(stretch.samples)
    if stretch.known is not None:
        lines *= stretch.known
    found = [(target, each) for target, some in removals.items() for each in some]
    return replace(stretch, samples=lines), found
