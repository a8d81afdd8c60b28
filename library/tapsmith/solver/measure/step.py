"""What a filter does to a constant, to white noise and to a step."""

import math
from typing import Any

import numpy as np

from tapsmith.solver.measure.settings import highest
from tapsmith.solver.model.problem import Problem
from tapsmith.solver.model.step_extremes import arriving_steps, step_response
from tapsmith.solver.model.target import Target
from tapsmith.solver.numerics.arrays import Array
from tapsmith.spec.engines import Objective

SETTLED_WITHIN = 1e-3
MOST_TAPS_BEHIND = 2048  # a step behind `upstream` takes memory for the square of the length
SLACK = 1e-7  # a step that was designed to touch its limit has settled, whatever the rounding


def time_figures(problem: Problem, coefficients: Array) -> dict[str, Any]:
    """The report's `dc_gain`, `noise_gain`, `overshoot` and `settling`, at the worst setting."""
    step, wanted = problem.constraints.step, _wanted_at_zero(problem.target)
    upstream = problem.target.upstream
    passed = upstream.at(np.zeros(1))[0] if upstream else 1.0
    _, worst = highest(lambda taps: np.abs(_dc_gain(taps, passed) - wanted), coefficients)
    figures: dict[str, Any] = {
        "dc_gain": float(_dc_gain(worst, passed)),
        "noise_gain": noise_gain(coefficients),
    }
    is_lowpass = wanted and not (problem.target.complex or problem.target.bands[-1].largest_gain)
    if not (step or (is_lowpass and abs(figures["dc_gain"]) > 1e-6 * abs(wanted))):
        return figures
    if upstream and not (upstream.step and (step or problem.numtaps <= MOST_TAPS_BEHIND)):
        return figures
    arriving = arriving_steps(upstream, problem.numtaps)

    def steps(taps: Array) -> Array:
        running = step_response(taps, arriving)
        return running / (wanted if step else running[:, -1:])

    within = step.within if step else SETTLED_WITHIN
    figures["overshoot"] = highest(lambda taps: _overshoot(steps(taps)), coefficients)[0]
    figures["settling"] = int(highest(lambda taps: _settling(steps(taps), within), coefficients)[0])
    return figures


def noise_gain(coefficients: Array) -> float:
    """At the worst setting."""
    return highest(lambda taps: (np.abs(taps) ** 2).sum(axis=-1), coefficients)[0]


def noise_figures(problem: Problem, coefficients: Array, bound: float | None) -> dict[str, Any]:
    """The report's `noise_bound` and `noise_bandwidth`, where the noise is minimised."""
    if problem.objective is not Objective.NOISE:
        return {}
    target = problem.target
    passes_zero = abs(_wanted_at_zero(target)) > problem.top_gain / 100

    def bandwidth(taps: Array) -> Array:
        gain = np.abs(taps.sum(axis=-1)) if passes_zero else problem.own_gain
        share = (np.abs(taps) ** 2).sum(axis=-1) / np.maximum(gain, 1e-9 * problem.own_gain) ** 2
        return share * target.fs / (1 if target.complex else 2)

    return {
        "noise_bound": None if bound is None else min(bound, noise_gain(coefficients)),
        "noise_bandwidth": highest(bandwidth, coefficients)[0],
    }


def _wanted_at_zero(target: Target) -> float:
    for band in target.bands:
        if band.edges[0] <= 0 <= band.edges[1]:
            start, gain, phase = band.rows[0]
            if not start == 0 < band.rows[1][0]:
                frequencies, *columns = np.transpose(band.rows)
                gain, phase = (float(np.interp(0, frequencies, column)) for column in columns)
            if band.bends:
                curve = band.bends[0].curve
                gain = curve.at(np.zeros(1))[0].real if curve else 0 * gain
            return float(abs(gain) if target.complex else gain * math.cos(math.radians(phase)))
    return 0.0


def _dc_gain(taps: Array, upstream: complex) -> Array:
    total = taps.sum(axis=-1) * upstream
    return np.abs(total) if np.iscomplexobj(taps) else total.real


def _overshoot(steps: Array) -> Array:
    return np.maximum(np.maximum(steps - 1, -steps).max(axis=-1), 0)


def _settling(steps: Array, within: float) -> Array:
    outside = np.abs(steps - 1) > within * (1 + SLACK)
    return (outside * np.arange(1, steps.shape[-1] + 1)).max(axis=-1)
