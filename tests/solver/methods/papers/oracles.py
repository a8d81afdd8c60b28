"""Slow, plain solutions that share no code with the solver. Specs are dicts with weights."""

from functools import reduce
from typing import NamedTuple

import cvxpy as cp
import numpy as np


class Stretch(NamedTuple):
    frequency: np.ndarray  # cycles per sample
    weight: np.ndarray
    desired: np.ndarray  # about the centre tap


def waves(frequency, numtaps):
    return np.exp(-2j * np.pi * np.outer(frequency, np.arange(numtaps) - (numtaps - 1) / 2))


def stretches(spec, per_ripple):
    """Even points in each band, both edges included."""
    numtaps, found = spec["numtaps"], []
    centre = (numtaps - 1) / 2
    for band in spec["bands"]:
        lo, hi = np.array(band["edges"]) / spec["fs"]
        count = int(per_ripple * (numtaps * (hi - lo) + 1))
        frequency = np.linspace(lo, hi, count)
        gain, weight = (
            np.linspace(*np.broadcast_to(band.get(name, 1), 2), count)
            for name in ("gain", "weight")
        )
        lag = band.get("delay", spec.get("delay", centre)) - centre
        angle = np.radians(band.get("phase_deg", 0)) - 2 * np.pi * frequency * lag
        weight = weight / gain if band.get("relative") else weight
        found.append(Stretch(frequency, weight, gain * np.exp(1j * angle)))
    return found


def with_notches(spec, setting, per_ripple):
    """All bands, and each notch at its centre in `setting`, as one stretch."""
    parts, centers = stretches(spec, per_ripple), iter(setting)
    for notch in spec.get("notches", []):
        center = next(centers) if isinstance(notch["center"], list) else notch["center"]
        count = int(per_ripple * (spec["numtaps"] * notch["width"] / spec["fs"] + 1))
        for k in notch.get("harmonics", [1]):
            frequency = k * (center + np.linspace(-0.5, 0.5, count) * notch["width"]) / spec["fs"]
            parts.append(Stretch(frequency, np.full(count, notch["weight"]), np.zeros(count)))
    return Stretch(*map(np.concatenate, zip(*parts, strict=True)))


def peak_error(spec, taps, setting=()):
    frequency, weight, desired = with_notches(spec, setting, 100)
    return np.abs(weight * (waves(frequency, len(taps)) @ taps - desired)).max()


def magnitude_errors(spec, taps):
    """The peak weighted error of the magnitude alone, in each band."""
    return np.array(
        [
            np.abs(weight * (np.abs(waves(frequency, len(taps)) @ taps) - np.abs(desired))).max()
            for frequency, weight, desired in stretches(spec, 30)
        ]
    )


def least_peak_error(spec, setting=()):
    """The minimax error on a grid, which no filter can beat."""
    frequency, weight, desired = with_notches(spec, setting, 12)
    taps = cp.Variable(spec["numtaps"], complex=spec.get("complex", False))
    error = (weight[:, None] * waves(frequency, spec["numtaps"])) @ taps - weight * desired
    return cp.Problem(cp.Minimize(cp.max(cp.abs(error)))).solve(solver=cp.CLARABEL)


def sugita(frequency, desired, settings, power, numtaps, degrees):
    """Equation 15, with U in powers of the settings: the taps at each setting.

    `power` is the paper's W, with a row for each setting.
    """
    powers = np.array(
        [
            reduce(np.kron, (x ** np.arange(d + 1) for x, d in zip(setting, degrees, strict=True)))
            for setting in settings
        ]
    )
    u = np.kron(powers, waves(frequency, numtaps))
    w, d = power.ravel(), np.tile(desired, len(settings))
    left, right = u.real.T * w, u.imag.T * w
    g = np.linalg.pinv(left @ u.real + right @ u.imag) @ (left @ d.real + right @ d.imag)
    return powers @ g.reshape(-1, numtaps)


def psarakis(spec, interpolation, per_ripple=100):
    """Equation 18 by finite differences, with `w d` at each point of a gap as an unknown."""
    numtaps, bands = spec["numtaps"], stretches(spec, per_ripple)
    if not spec.get("complex"):
        bands = [Stretch(-f[::-1], w[::-1], d[::-1].conj()) for f, w, d in bands[::-1]] + bands
    image = Stretch(bands[0][0] + 1, bands[0][1], bands[0][2] * (-1) ** (numtaps - 1))
    across = np.geomspace if interpolation == "exponential" else np.linspace
    parts = []
    for below, above in zip(bands, [*bands[1:], image], strict=True):
        parts.append(below)
        lo, hi = below.frequency[-1], above.frequency[0]
        if hi > lo:
            count = int(per_ripple * (numtaps * (hi - lo) + 1))
            desired = np.r_[below.desired[-1], np.full(count - 2, np.nan), above.desired[0]]
            weight = across(below.weight[-1], above.weight[0], count)
            parts.append(Stretch(np.linspace(lo, hi, count), weight, desired))

    frequency, weight, desired = map(np.concatenate, zip(*parts, strict=True))
    steps = np.diff(frequency).clip(0)
    root_width = np.sqrt(np.convolve(steps, [0.5, 0.5]))[:, None]
    free = np.flatnonzero(np.isnan(desired))
    wanted = np.zeros((len(frequency), 1 + len(free)), complex)
    wanted[:, 0], wanted[free, 1 + np.arange(len(free))] = weight * np.nan_to_num(desired), 1
    basis = weight[:, None] * waves(frequency, numtaps)
    taps = np.linalg.pinv(root_width * basis) @ (root_width * wanted)  # equation 6
    apart = steps > 1e-12
    slopes = np.diff(wanted - basis @ taps, axis=0)[apart] / np.sqrt(steps[apart])[:, None]
    return taps @ np.r_[1, np.linalg.lstsq(slopes[:, 1:], -slopes[:, 0])[0]]


def mollova(spec, level_weights):
    """Equations 5 and 6 in closed form, for real bands of constant gain and weight."""
    numtaps, bands = spec["numtaps"], spec["bands"]
    pieces = [(*band["edges"], band["gain"], band["weight"]) for band in bands]
    for below, above, weights in zip(bands, bands[1:], level_weights, strict=False):
        f, start = len(weights), below["edges"][1]
        part = (above["edges"][0] - start) / (2 * f + 1)
        for i, weight in enumerate(weights, 1):
            level = below["gain"] + (above["gain"] - below["gain"]) * i / (f + 1)
            pieces.append((start + (2 * i - 1) * part, start + 2 * i * part, level, weight))

    def cosine_integral(lo, hi, lag):
        return hi * np.sinc(2 * hi * lag) - lo * np.sinc(2 * lo * lag)

    n = np.arange(numtaps)
    lags, from_delay = n[:, None] - n, n - spec.get("delay", (numtaps - 1) / 2)
    matrix = sum(w**2 * cosine_integral(lo, hi, lags) for lo, hi, _, w in pieces)
    rhs = sum(w**2 * gain * cosine_integral(lo, hi, from_delay) for lo, hi, gain, w in pieces)
    return np.linalg.solve(matrix, rhs)
