"""Every pair of features is designed and measured, or is refused by the one table."""

import copy
from itertools import combinations, product
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

from tapsmith.spec.bands import table
from tapsmith.spec.faults import InvalidInput
from tapsmith.spec.parsing import parse_spec
from tapsmith.spec.phase import top_gain
from tapsmith.spec.rules import pairs
from tapsmith.spec.spec import Spec
from tests.solver.specs import designed, taps_at

NOTCH = {"center": 0.44, "width": 0.002, "attenuation_db": 26}
CUT = {"center": 0.075, "width": 0.002, "transition": 0.05, "attenuation_db": 20}
BASE = {
    "fs": 1,
    "bands": [
        {"edges": [0, 0.15], "gain": 1, "ripple_db": 2},
        {"edges": [0.35, 0.5], "gain": 0, "attenuation_db": 20},
    ],
}
METHODS = (
    *("least_squares", "constrained_least_squares", "masking", "reweighted"),
    *("wls_chebyshev", "optimal_transition", "fixed_levels"),
)
# What each feature adds to the base. Lists are joined, and two values of one field are no pair.
FEATURES = {
    "exact": {"exact": [0]},
    "exact elsewhere": {"exact": [0.14, 0.4]},
    "overshoot": {"step": {"overshoot": 0.2}},
    "settling": {"step": {"settling": 20, "within": 0.15}},
    "mth_band": {"mth_band": 2},
    "minimum phase": {"phase": "minimum"},
    "complex": {"complex": True},
    "low delay": {"delay": 9},
    "tunable delay": {"delay": [9, 9.5]},
    "moving edge": {},
    "notch": {"notches": [NOTCH]},
    "tunable notch": {"notches": [NOTCH | {"center": [0.41, 0.42]}]},
    "passband notch": {"notches": [CUT]},
    "tunable passband notch": {"notches": [CUT | {"center": [0.074, 0.076]}]},
    "smooth": {"transitions": "smooth"},
    "gap limit": {"gap_limit_db": 0.9},
    "noise": {"minimize": "noise"},
    "multipliers": {"minimize": "multipliers"},
    "bits": {"bits": 12},
    "output_fs": {"output_fs": 0.5},
    "upstream": {"upstream": {"resonance": {"frequency": 0.3, "damping": 0.4, "gain": 0.5}}},
    "real upstream": {"upstream": {"cic": {"factor": 8, "stages": 2}}},
    "curve": {},
    "mask": {},
    "given": {},
    **{name: {"method": name} for name in METHODS},
}
GROUPS = [
    {"overshoot", "settling"},
    {"low delay", "tunable delay"},
    {"passband notch", "tunable passband notch"},
    {"upstream", "real upstream"},
    {"curve", "mask"},
    {"noise", "multipliers"},
    {"given", *METHODS},
]
PAIRS = [pair for pair in combinations(FEATURES, 2) if not any({*pair} <= g for g in GROUPS)]


def spec_of(*names):
    spec = copy.deepcopy(BASE)
    for name in names:
        for field, value in FEATURES[name].items():
            is_joined = field in ("exact", "notches")
            spec[field] = spec.get(field, []) + value if is_joined else value
    passband, stopband = spec["bands"]
    if "masking" in names:  # it needs a transition that some factor fits
        stopband["edges"][0] = 0.35 if "mth_band" in names else 0.2
    elif "output_fs" not in names:
        spec["numtaps"] = 41 if any("passband notch" in name for name in names) else 23
    if {"real upstream", "overshoot"} <= {*names} or {"real upstream", "settling"} <= {*names}:
        spec["upstream"] = {"analog": {"gain": 0.5}}  # a step needs analog parts
    if {"minimum phase", "bits"} <= {*names}:  # rounding scatters the crowded zeros of spare taps
        del spec["numtaps"]
    if "moving edge" in names:
        passband["edges"][1], stopband["edges"][0] = [0.15, 0.16], [0.35, 0.34]
    if {"exact elsewhere", "tunable delay"} <= {*names}:  # the passband's phase is what is tuned
        spec["exact"] = [0.4]
    if "curve" in names:
        passband["curve"] = {"analog": {"b": [1], "a": [0.05, 1]}}  # within 0.01 dB of 1
        del passband["gain"]
    if "mask" in names:
        passband["mask"] = [[0, -1, 0.9], [0.1, -1, 0.9], [0.2, -1, 0.9]]
        del passband["gain"], passband["ripple_db"]
    if {"curve", "mask"} & {*names} and "moving edge" in names:  # its own edges stay
        passband["edges"][1] = 0.15
    if "given" in names:
        spec["method"] = {"name": "given", "taps": np.eye(spec.get("numtaps", 23))[0].tolist()}
    return spec


def reasons_against(spec):
    spec = Spec.model_validate(spec)
    return [
        refusal.reason
        for refusal in pairs.REFUSED
        for this, that in product(refusal.these, refusal.those)
        if this.pointer(spec) and that.pointer(spec)
    ]


REFUSED = [pair for pair in PAIRS if reasons_against(spec_of(*pair))]
WORKING = [pair for pair in PAIRS if pair not in REFUSED]


def test_a_pair_in_the_table_is_refused_with_its_reason():
    given = set()
    for pair in REFUSED:
        with pytest.raises(InvalidInput) as refusal:
            parse_spec(spec := spec_of(*pair))
        assert reasons_against(spec)[0] in refusal.value.faults[0].detail
        given.update(reasons_against(spec))
    assert given == {refusal.reason for refusal in pairs.REFUSED}


def test_every_other_pair_is_accepted():
    for pair in WORKING:
        parse_spec(spec_of(*pair))


@pytest.mark.long
@pytest.mark.parametrize("pair", WORKING, ids=" + ".join)
def test_every_other_pair_is_designed_and_measured(pair):
    result, taps = designed(spec := spec_of(*pair))
    report = result.report
    sensor = parse_spec(spec).sensor or np.ones_like
    if "given" in pair:  # its one tap of 1 passes the stopband whole
        passed = abs(sensor(np.array(0.35))) / top_gain(parse_spec(spec))
        assert report.bands[1].attenuation_db == pytest.approx(-20 * np.log10(passed), abs=1e-9)
        return
    assert all(demand.holds for demand in report.demands)
    assert report.converged
    if report.method in ("minimax", "constrained_least_squares", "masking"):
        assert report.meets_spec
    if "smooth" in pair:
        assert report.transitions.smooth
    if "gap limit" in pair:
        assert report.gap_peak_db <= 0.901
    if result.variable:
        taps = taps_at(result, [lo for lo, _ in result.variable.ranges])

    def gain(f):
        return np.abs(
            np.exp(-2j * np.pi * np.outer(f, np.arange(len(taps))))
            @ taps
            * sensor(np.array(f, float))
        )

    top, wanted = top_gain(parsed := parse_spec(spec)), table(parsed.bands[0])
    start = np.max(spec["bands"][1]["edges"][0])
    assert gain(np.linspace(start, 0.5, 500)).max() <= 0.1 * top * report.peak_error * (1 + 1e-6)

    def asked(f):
        return np.interp(f, *np.transpose(wanted)[:2], right=0)

    assert (
        np.abs(gain(inside := [0, 0.01, 0.14, 0.15]) - asked(inside)).max()
        <= 0.115 * report.peak_error
    )
    for f in spec.get("exact", []):
        assert gain([f]) == pytest.approx(
            asked(f), abs=1e-5 if f and {"curve", "mask"} & {*pair} else 1e-10
        )
    step = np.cumsum(taps) / asked(0)
    if "upstream" in spec and "step" in spec:
        model = sensor.analog
        arriving = (
            signal.step((model.zeros, model.poles, model.gain), T=np.arange(200.0))[1]
            if model.poles
            else np.full(200, model.gain)
        )
        step = np.convolve(arriving, taps)[:200] / asked(0)
    if "overshoot" in pair:
        assert np.abs(step - 0.5).max() <= 0.7 + 1e-10
    if "settling" in pair:
        assert np.abs(step[min(20, len(step) - 1) :] - 1).max() <= 0.15 + 1e-10
    if "mth_band" in pair:
        main = round(result.delay)
        assert taps[main] == np.abs(taps[main % 2 :: 2]).sum() == 0.5
    if "minimum phase" in pair:
        assert np.abs(np.roots(np.trim_zeros(taps))).max() <= 1 + 0.2 / len(taps)


def test_the_manual_has_the_table():
    page = Path(__file__).parents[2] / "docs" / "spec.md"
    assert pairs.as_markdown() in page.read_text(encoding="utf-8")
