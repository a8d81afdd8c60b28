"""Masking against Barcellos, Netto and Diniz (2003): their Filters 1 to 5, and their Table 4.

The last table has what each structure costs when the fewest multipliers are asked for.

Each design runs in a process of its own, and its time includes the report and the search for the
direct filter. Targets: under 500 MB, and a search of the factor at most ten times one factor.
"""

from collections.abc import Iterator
from typing import Any

from benchmarks.harness import Run, print_table, run_isolated
from tapsmith.solver.design import design
from tapsmith.spec.parsing import parse_spec
from tapsmith.spec.result import Result

MOST_MB = 500
MOST_SEARCH_COST = 10
PATIENCE_SECONDS = 600

EXAMPLE = 0.65, 0.66
# The algorithm and the orders at factor 7, and the paper's ripple and attenuation in dB.
FILTERS = {
    "1": ("standard", [64, 37, 27], 0.1978, 40.16),
    "2": ("equiripple", [64, 37, 27], 0.1435, 42.39),
    "3": ("equiripple", [60, 37, 25], 0.1861, 40.39),
    "4": ("efficient", [56, 32, 26], 0.1960, 40.11),
    "5": ("efficient_equiripple", [56, 32, 26], 0.1920, 40.44),
    "5, jointly": ("joint", [56, 32, 26], 0.1920, 40.44),
}
# The edges, the paper's factor, and its multipliers by the standard and the efficient design.
TABLE_4 = [
    ((0.178, 0.18), 14, 141, 123),
    ((0.24, 0.245), 10, 91, 83),
    ((0.32, 0.33), 8, 67, 60),
    (EXAMPLE, 7, 66, 58),
]
# For `minimize: "multipliers"`: each band's edges and gain, and the attenuation.
THRIFTY = {
    "Lowpass, 0.178 to 0.18, 40 dB": ([(0, 0.178, 1), (0.18, 1, 0)], 40),
    "Lowpass, 0.65 to 0.66, 40 dB": ([(0, 0.65, 1), (0.66, 1, 0)], 40),
    "Bandpass, 0.46 to 0.54, gaps of 0.06, 50 dB": (
        [(0, 0.4, 0), (0.46, 0.54, 1), (0.6, 1, 0)],
        50,
    ),
}


def fewest(bands: list[tuple[float, float, int]], attenuation: float) -> Result:
    limits = [{"attenuation_db": attenuation}, {"ripple_db": 0.2}]
    wishes = [{"edges": [lo, hi], "gain": gain} | limits[gain] for lo, hi, gain in bands]
    return design(parse_spec({"fs": 2, "bands": wishes, "minimize": "multipliers"}))


def lowpass(edges: tuple[float, float], options: dict[str, Any]) -> Result:
    bands = [
        {"edges": [0, edges[0]], "gain": 1, "ripple_db": 0.2},
        {"edges": [edges[1], 1], "gain": 0, "attenuation_db": 40},
    ]
    return design(parse_spec({"fs": 2, "bands": bands, "method": {"name": "masking", **options}}))


def measured(edges: tuple[float, float], **options: Any) -> Run:
    run = run_isolated(lowpass, edges, options, seconds=PATIENCE_SECONDS)
    if run.failure or not run.value.report.meets_spec:
        raise SystemExit(f"{edges} with {options}: {run.failure or 'the limits are not met'}")
    return run


def against(value: float, most: float, digits: int) -> str:
    return f"{value:.{digits}f}" + ("" if value <= most else " MISSED")


def filter_rows() -> Iterator[list[Any]]:
    for name, (algorithm, orders, ripple, attenuation) in FILTERS.items():
        run = measured(EXAMPLE, algorithm=algorithm, factor=7, orders=orders)
        passband, stopband = run.value.report.bands
        yield [
            *(name, f"`{algorithm}`", run.value.masking.multipliers),
            *(ripple, passband.ripple_db, attenuation, stopband.attenuation_db),
            *(f"{run.seconds:.2f}", against(run.peak_mb, MOST_MB, 0)),
        ]


def table_4_rows() -> Iterator[list[Any]]:
    for edges, factor, standard, efficient in TABLE_4:
        given, searched = measured(edges, factor=factor), measured(edges)
        direct = searched.value.report.masking.direct_multipliers
        row: list[Any] = [f"{edges[0]} to {edges[1]}", direct, standard, efficient]
        for run in (given, searched):
            parts = run.value.masking
            row += [f"{parts.multipliers} ({parts.factor})", f"{run.seconds:.1f}"]
        yield [
            *row,
            against(searched.seconds / given.seconds, MOST_SEARCH_COST, 1),
            against(max(given.peak_mb, searched.peak_mb), MOST_MB, 0),
        ]


def structure_rows() -> Iterator[list[Any]]:
    for name, wishes in THRIFTY.items():
        run = run_isolated(fewest, *wishes, seconds=PATIENCE_SECONDS)
        for one in run.value.report.structures:
            yield [name, one.kind, one.multipliers, one.delay, one.capped, f"{run.seconds:.1f}"]


def main() -> None:
    header = ["filter", "algorithm", "multipliers", "paper's ripple, dB", "ours"]
    print_table([*header, "paper's attenuation, dB", "ours", "s", "MB"], filter_rows())
    header = ["edges", "direct", "paper, standard", "paper, efficient"]
    header += ["ours at its factor", "s", "ours, factor searched", "s", "ratio of times", "MB"]
    print_table(header, table_4_rows())
    print_table(["filter", "structure", "multipliers", "delay", "capped", "s"], structure_rows())


if __name__ == "__main__":
    main()
