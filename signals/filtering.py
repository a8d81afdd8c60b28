"""Run a filter over a signal: causal, from rest, retuned at every sample if asked."""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial.chebyshev import chebval
from scipy import signal

from solver.model.problem import unit_setting
from solver.model.variable import VariableFilter
from solver.numerics.arrays import Array

# For each parameter its value, or a value for each sample, in the unit of fs.
Settings = Sequence[float | Array]

BLOCK_VALUES = 1 << 20  # branch outputs held at once


def with_fixed_settings(variable: VariableFilter, settings: Settings) -> VariableFilter:
    """The filter that is left once every setting that is one number has been put in."""
    ranges, coefficients = list(variable.ranges), variable.coefficients
    for axis in reversed(range(len(settings))):
        if np.ndim(settings[axis]) == 0:
            unit = unit_setting([ranges.pop(axis)], np.array([settings[axis]]))[0]
            coefficients = chebval(unit, np.moveaxis(coefficients, axis, 0))
    return VariableFilter(ranges, coefficients)


def apply_filter(variable: VariableFilter, samples: Array, settings: Settings = ()) -> Array:
    """The Farrow structure: filter by each polynomial term's taps, then mix sample by sample.

    Output `n` is then what the taps at setting `n` give, so retuning leaves no transient.
    """
    moving = [np.asarray(setting) for setting in settings if np.ndim(setting)]
    variable = with_fixed_settings(variable, settings)
    branches = variable.coefficients.reshape(-1, variable.coefficients.shape[-1])
    history = branches.shape[1] - 1
    block = max(BLOCK_VALUES // len(branches), 2 * history)
    output = np.empty(len(samples), np.result_type(samples, branches))
    for start in range(0, len(samples), block):
        span = slice(start, start + block)
        window = np.pad(samples[max(start - history, 0) : span.stop], (max(history - start, 0), 0))
        outputs = signal.oaconvolve(window[None], branches, mode="valid", axes=1)
        if moving:
            mix = variable.basis(np.stack([values[span] for values in moving], axis=1))
            output[span] = np.einsum("ts,st->s", outputs, mix)
        else:
            output[span] = outputs[0]
    return output
