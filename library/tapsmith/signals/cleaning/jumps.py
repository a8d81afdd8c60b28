"""Where a line starts, stops or jumps. No smooth fit follows that, so the record is cut there."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from tapsmith.signals.cleaning.frames import SPAN, Frames
from tapsmith.signals.cleaning.line import Search
from tapsmith.signals.cleaning.probe import Probe
from tapsmith.solver.numerics.arrays import Array

SIDE = 8  # frames on either side of a jump, which must each be calm
GAP = SPAN // 2  # frames on either side that overlap the jump
REACH = SIDE + GAP
LEAST_CHANGE_OF_SPEED = 0.005  # of the frequency
LEAST_JUMP = 0.1  # of the larger amplitude
CALM = 7.0  # a jump is this many times the scatter beside it
MOST_JUMPS = 64


def find_jumps(probe: Probe, rough: Array, search: Search) -> list[int]:
    """The first sample after each jump of amplitude, phase or frequency. `rough` is a phase."""
    frames = probe.frames
    inside = np.flatnonzero(frames.complete)
    if len(inside) < 2 * REACH + 1:
        return []
    amplitudes = probe.amplitudes(rough)[:, inside]
    products = (amplitudes[:, 1:] * amplitudes[:, :-1].conj()).sum(axis=0)
    steps = np.diff(rough[inside]) + np.angle(products) / (2 * np.pi)  # cycles from frame to frame
    # Outside the range it is something stronger that turns the phase.
    is_own = (search.low * frames.hop <= steps) & (steps <= search.high * frames.hop)
    steps = np.where(is_own | search.wanders, steps, np.diff(rough[inside]))
    # This phase turns with the line but for its jumps, which a running median ignores.
    steady = ndimage.median_filter(steps, 2 * SIDE + 1, mode="nearest")
    phase = np.cumsum(np.interp(np.arange(len(rough)), inside[1:], steady))
    amplitudes = probe.amplitudes(phase)[:, inside]

    jumps = []
    for _, frame, ends in _changes(steps[None], LEAST_CHANGE_OF_SPEED):
        if not all(search.low <= end / frames.hop <= search.high for end in ends):
            continue
        earlier = (steps[frame - GAP : frame + GAP] - ends[1]) / (ends[0] - ends[1])
        hops = np.clip(earlier.sum(), 0, 2 * GAP) - GAP
        jumps.append(round(frames.times[inside[frame]] + hops * frames.hop))
    changes_of_speed = np.array(jumps)
    for row, frame, ends in _changes(amplitudes, LEAST_JUMP):
        place = _exact_place(probe.samples(row), frames, phase, inside[frame], ends)
        if np.all(np.abs(changes_of_speed - place) > REACH * frames.hop):
            jumps.append(place)
    # The edge of a gap looks like a jump, but the line goes on behind it.
    gaps = frames.times[frames.complete & (probe.trust == 0).any(axis=0)]
    return sorted(jump for jump in jumps if np.all(np.abs(gaps - jump) > SPAN * frames.hop))


def _changes(values: Array, least: float) -> Iterator[tuple[int, int, Array]]:
    """The row and place of each change between two calm sides, and the values on those sides."""
    sides = sliding_window_view(values, SIDE, axis=1)
    levels, scatter = sides.mean(axis=2), sides.var(axis=2)
    apart = SIDE + 2 * GAP - 1
    before, after = levels[:, :-apart], levels[:, apart:]
    size = np.abs(after - before)
    noise = (scatter[:, :-apart] + scatter[:, apart:]) / 2
    noise = np.sqrt(np.maximum(noise, np.median(scatter, axis=1, keepdims=True)))
    scores = (size > least * np.maximum(np.abs(before), np.abs(after))) * size / (noise + 1e-6)
    best = scores.max(axis=0)
    for _ in range(MOST_JUMPS):
        place = int(best.argmax())
        if best[place] <= CALM:
            return
        row = int(scores[:, place].argmax())
        yield row, place + REACH - 1, np.array([before[row, place], after[row, place]])
        best[max(place - REACH, 0) : place + REACH + 1] = 0


def _exact_place(samples: Array, frames: Frames, phase: Array, middle: int, ends: Array) -> int:
    """The sample up to which the amplitude before the jump fits, and from which the one after."""
    centre = int(frames.times[middle])
    times = np.arange(centre - (GAP + 2) * frames.hop, centre + (GAP + 2) * frames.hop)
    waves = (ends[:, None] * np.exp(2j * np.pi * np.interp(times, frames.times, phase))).real
    # The mean over whole cycles holds the signal's slow part, and nothing of the line.
    misfits = samples[times] - waves
    misfits -= ndimage.uniform_filter1d(misfits, frames.hop, axis=1)
    return int(times[np.argmin(np.cumsum(misfits[0] ** 2 - misfits[1] ** 2))]) + 1
