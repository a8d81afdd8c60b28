"""Seeded specs that are hard on a minimax solver, and what it owes each of them."""

import numpy as np


def hard_spec(seed, most_taps=300):
    """Two to five bands with unequal gaps, slopes, weights to 1,000, any delay and tight gaps."""
    rng = np.random.default_rng([seed, most_taps])
    fs, is_complex = float(rng.choice([1, 2, 250, 48_000])), bool(rng.random() < 0.25)
    count, lo = int(rng.integers(2, 6)), -0.5 * is_complex
    widths = 0.004 + rng.dirichlet(np.append(0.5, np.tile([2, 1], count))) * 0.45 * (1 + is_complex)
    edges = lo + np.cumsum(widths)[:-1]
    numtaps = int(rng.integers(8, most_taps + 1))
    if rng.random() < 0.6:  # one narrow gap keeps the optimum clear of the rounding floor
        side = 2 * rng.integers(1, count)
        edges[side] = min(edges[side], edges[side - 1] + rng.uniform(1, 9) / numtaps)
    if rng.random() < 0.6:
        edges[0], edges[-1] = lo, edges[-1] if is_complex else 0.5
    first, bands = rng.integers(2), []
    for number, pair in enumerate(np.round(edges, 4).reshape(-1, 2) * fs):
        band = {"edges": pair.tolist(), "gain": 0, "weight": round(10 ** rng.uniform(0, 3), 1)}
        if (first + number) % 2:
            gains = np.round(rng.uniform(0.3, 2, 2), 2).tolist()
            band["gain"] = gains if rng.random() < 0.4 else rng.choice([1.0, gains[0]])
        bands.append(band)
    if edges[-1] == 0.5 and bands[-1]["gain"]:  # an even length would put a zero there
        numtaps -= 1 - numtaps % 2
    spec = {"fs": fs, "numtaps": numtaps, "bands": bands, "complex": is_complex}
    if rng.random() < 0.75:
        spec["delay"] = round(rng.uniform(0.02, 0.8) * (numtaps - 1), int(rng.random() < 0.3))
    if rng.random() < 0.5:
        spec["gap_limit_db"] = [0, 0, 0.01, 0.1, 3, None][rng.integers(6)]
    return spec


def shortfall(report):
    """What a design lacks of being proven within 1% or at the rounding floor; `None` if nothing."""
    codes = [warning.code for warning in report.warnings]
    if "rounding_floor" not in codes and report.peak_error > 1.01 * report.lower_bound:
        return f"{report.peak_error / max(report.lower_bound, 1e-300):.3g} times its bound"
    return None if report.converged else "not converged"
