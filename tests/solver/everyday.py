"""A lab's everyday specs, and their transitions as scipy measures them."""

from itertools import pairwise

import numpy as np
from scipy import signal


def keep(lo, hi, ripple_db=0.1, **more):
    return {"edges": [lo, hi], "gain": 1, "ripple_db": ripple_db, **more}


def stop(lo, hi, attenuation_db=60):
    return {"edges": [lo, hi], "gain": 0, "attenuation_db": attenuation_db}


def cut(center, transition, width=0.4, attenuation_db=60, **more):
    depth = {"attenuation_db": attenuation_db}
    return {"center": center, "width": width, "transition": transition, **depth, **more}


EVERYDAY = {
    "eeg": {"fs": 250, "bands": [stop(0, 0.1, 40), keep(1, 40), stop(50, 125)]},
    "emg": {"fs": 2000, "bands": [stop(0, 8, 50), keep(20, 450, 0.2), stop(600, 1000)]},
    "voice": {"fs": 8000, "bands": [stop(0, 200, 50), keep(300, 3000, 0.5), stop(3800, 4000, 50)]},
    "alpha": {"fs": 250, "bands": [stop(0, 6, 50), keep(8, 13, 0.2), stop(18, 125, 50)]},
    "spikes": {"fs": 30_000, "bands": [stop(0, 100), keep(300, 6000), stop(8000, 15_000)]},
}


def gain(spec, taps, lo, hi, points=4001):
    return np.abs(signal.zoom_fft(taps, [lo, hi], points, fs=spec["fs"], endpoint=True))


def allowed(band):
    if "attenuation_db" in band:
        return 10 ** (-band["attenuation_db"] / 20)
    return np.tanh(band["ripple_db"] * np.log(10) / 40)


def roughness(spec, taps, level=1):
    """Over the gaps between unit passbands and stopbands: the largest rise and steepest slope."""
    rise = steepness = 0
    for below, above in pairwise(spec["bands"]):
        curve = gain(spec, taps, below["edges"][1], above["edges"][0])
        if above["gain"]:
            curve, below, above = curve[::-1], above, below
        top, floor = level * allowed(below), level * allowed(above)
        between = np.clip(curve, floor, 1 - top)
        rise = max(rise, curve.max() - 1 - top, (between - np.minimum.accumulate(between)).max())
        steepness = max(steepness, np.abs(np.diff(curve[::20])).max() * 200)
    return rise, steepness


def random_bands(seed):
    """Two to four bands that pass and stop in turn, with gaps of unequal widths."""
    rng = np.random.default_rng(seed)
    count, passes = int(rng.integers(2, 5)), int(rng.integers(2))
    gaps = 0.025 * np.exp(1.5 * rng.random(count - 1))
    widths = rng.dirichlet(np.full(count, 2)) * (0.5 - gaps.sum())
    starts = np.append(0, np.cumsum(widths[:-1] + gaps))
    bands = [
        keep(lo, hi, float(rng.choice([0.02, 0.1, 1])))
        if (number + passes) % 2
        else stop(lo, hi, float(rng.choice([30, 60, 90])))
        for number, (lo, hi) in enumerate(np.round([starts, starts + widths], 6).T.tolist())
    ]
    return {"fs": 1, "bands": bands}
