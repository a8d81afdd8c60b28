"""The one measurement: judges taps against a problem, whatever made them."""

from dataclasses import dataclass

import numpy as np

from tapsmith.solver.measure.peaks import Quantity, error_size, magnitude_error_size
from tapsmith.solver.measure.tunable_peaks import scan_for
from tapsmith.solver.model.problem import Problem, landmarks
from tapsmith.solver.model.regions import Kind, Points
from tapsmith.solver.numerics.arrays import Array, decibels
from tapsmith.spec.edges import ends_of
from tapsmith.spec.result import BandReport, ChainReport, NotchReport

# Group delay means nothing where a sloped gain runs into zero.
AUDIBLE = 0.01


@dataclass(frozen=True)
class Measurement:
    peak_error: float
    meets_spec: bool | None
    gap_peak_db: float | None
    chain: ChainReport | None
    bands: list[BandReport]
    notches: list[NotchReport]
    worst_setting: list[float]  # in the unit of fs


def peak_error(problem: Problem, coefficients: Array) -> float:
    """The peak weighted error alone, for searches."""
    regions = problem.regions[~problem.regions.is_gap]
    return float(scan_for(regions, coefficients).peaks(error_of(problem), coefficients)[1].max())


def error_of(problem: Problem) -> Quantity:
    return magnitude_error_size if problem.target.magnitude_only else error_size


def measure(problem: Problem, coefficients: Array) -> Measurement:
    """`coefficients` are taps, or for a tunable problem their Chebyshev coefficients."""
    target = problem.target
    points, errors = scan_for(problem.regions, coefficients).peaks(error_of(problem), coefficients)
    worst = int(np.where(points.in_gap, -1, errors).argmax())
    peak, in_gaps = float(errors[worst]), errors[points.in_gap & ~points.is_boost]
    setting = [] if points.setting is None else points.setting[worst]
    return Measurement(
        peak_error=peak,
        meets_spec=peak <= 1 if target.has_limits else None,
        gap_peak_db=decibels(in_gaps.max()) if len(in_gaps) else None,
        chain=_chain_report(problem, points, errors),
        bands=_band_reports(problem, coefficients, points, errors),
        notches=_notch_reports(problem, points, errors),
        worst_setting=[
            float(np.interp(x, [-1, 1], ends))
            for x, ends in zip(setting, target.ranges, strict=False)
        ],
    )


def _notch_reports(problem: Problem, peaks: Points, errors: Array) -> list[NotchReport]:
    if not (notches := problem.target.notches):
        return []
    highest = _highest(peaks, errors, Kind.NOTCH, len(notches))
    gains = _highest(peaks, errors / peaks.chain_weight, Kind.NOTCH, len(notches))
    return [
        NotchReport(
            center=list(ends_of(notch.center)) if notch.tunable else notch.center,
            peak_error=error,
            attenuation_db=-decibels(gain / problem.top_gain),
        )
        for notch, error, gain in zip(notches, highest, gains, strict=True)
    ]


def _chain_report(problem: Problem, peaks: Points, errors: Array) -> ChainReport | None:
    if not problem.constraints.boost:
        return None
    own_gains = (errors / peaks.weight)[peaks.is_boost]
    passbands = problem.regions[np.abs(problem.regions.gain).max(axis=1) > 0]
    passed, peak = np.abs(landmarks(passbands, 1024).upstream), own_gains.max(initial=0)
    return ChainReport(
        upstream_db=[decibels(passed.min()), decibels(passed.max())],
        filter_peak_db=decibels(peak),
        boost_db=decibels(peak / problem.own_gain),
    )


def _highest(points: Points, values: Array, kind: Kind, count: int) -> list[float]:
    """The largest value in each of the spec's bands, or each of its notches."""
    chosen = ((points.regions.kind == kind.value) & (points.regions.owner >= 0))[points.index]
    highest = np.zeros(count)
    np.maximum.at(highest, points.regions.owner[points.index[chosen]], values[chosen])
    return highest.tolist()


def _band_reports(
    problem: Problem, coefficients: Array, peaks: Points, errors: Array
) -> list[BandReport]:
    bands = problem.target.bands
    gains = np.array([band.largest_gain for band in bands])
    is_linear = _is_linear_phase(problem, coefficients)
    columns = (
        _highest(peaks, errors, Kind.BAND, len(bands)),
        _magnitude_errors(problem, coefficients, peaks, errors, is_linear),
        [0.0] * len(bands) if is_linear else _delay_deviations(problem, coefficients, gains),
    )
    reports = []
    for band, gain, error, miss, deviation in zip(bands, gains, *columns, strict=True):
        report = BandReport(edges=list(band.edges), peak_error=error)
        if gain == 0:
            report.attenuation_db = -decibels(miss / problem.top_gain)
        else:
            share = miss if band.relative else miss / gain
            report.ripple_db = decibels(1 + share) - decibels(1 - share)
            report.delay_deviation = deviation
        reports.append(report)
    return reports


def _is_linear_phase(problem: Problem, coefficients: Array) -> bool:
    symmetry = problem.space.symmetry
    return bool(symmetry) and np.array_equal(coefficients[..., ::-1], symmetry * coefficients)


def _magnitude_errors(
    problem: Problem, coefficients: Array, peaks: Points, errors: Array, is_linear: bool
) -> list[float]:
    """Each band's largest unweighted departure of the magnitude from the wanted gain."""
    regions, count = problem.regions, len(problem.target.bands)
    unweighted = errors / regions.weight[peaks.index, 0]
    even_weight = regions.weight[:, 0] == regions.weight[:, 1]
    if regions.has_relative and unweighted[regions.relative[peaks.index]].max(initial=0) >= 1:
        even_weight &= ~regions.relative  # there the response has the wrong sign
    in_phase = is_linear or ~regions.gain.any(axis=1)
    # In these regions the peaks of the weighted error are the peaks wanted here.
    known = even_weight & in_phase & ~regions.allowed.astype(bool)
    highest = _highest(peaks, unweighted * known[peaks.index], Kind.BAND, count)
    if not np.count_nonzero(rest := ~known & regions.is_band):
        return highest
    found = scan_for(regions[rest], coefficients).peaks(_magnitude_error, coefficients)
    return np.maximum(highest, _highest(*found, Kind.BAND, count)).tolist()


def _magnitude_error(points: Points, response: Array) -> Array:
    gain = np.abs(points.chain_gain)
    response = response * points.upstream if points.regions.has_curves else response
    relative = points.regions.relative[points.index]
    return np.abs(np.abs(response) - gain) / np.where(relative, gain, 1)


def _delay_deviations(problem: Problem, coefficients: Array, gains: Array) -> list[float]:
    """Each passband's largest departure of the group delay from the wanted one."""
    regions = problem.regions[np.abs(problem.regions.gain).max(axis=1) > 0]
    width = np.where(regions.hi > regions.lo, regions.hi - regions.lo, np.inf)
    from_phase = -np.diff(regions.phase)[:, 0] / (2 * np.pi * width)
    least = AUDIBLE * gains[regions.owner]

    def deviation(points: Points, response: Array, ramped: Array) -> Array:
        counts = (np.abs(points.chain_gain) >= least[points.index]) & (np.abs(response) > 1e-100)
        group_delay = (ramped / np.where(counts, response, 1)).real
        for sign, column in ((1, "upstream"), (-1, "curve")):
            for curve, rows in points.regions.curves[column].items():
                group_delay += sign * curve.delay(points.frequency) * rows[points.index]
        return np.abs(group_delay - points.lag - from_phase[points.index]) * counts

    times = np.arange(problem.numtaps) - (problem.numtaps - 1) / 2
    found = scan_for(regions, coefficients).peaks(deviation, coefficients, coefficients * times)
    return _highest(*found, Kind.BAND, len(gains))
