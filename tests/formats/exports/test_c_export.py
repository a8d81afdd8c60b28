"""The C headers, compiled and run against the service's own answers."""

import numpy as np
import pytest
from scipy import signal

from tests.support.bench import joined, made, needs, noise, passed, run, taps_of

pytestmark = needs("gcc")

STRICT = ["-Wall", "-Wextra", "-Wshadow", "-pedantic", "-Werror"]
CHECKED = ["-std=c99", "-fsanitize=undefined", "-fsanitize-undefined-trap-on-error", *STRICT]

PRINT_TAPS = """
for (int n = 0; n < FILTER_NUMTAPS; n++) printf("%.17g\\n", filter_taps[n] / FILTER_SCALE);
"""
PRINT_TUNED = """
FILTER_REAL setting[FILTER_PARAMETERS], taps[FILTER_NUMTAPS] = {0}, imag[FILTER_NUMTAPS] = {0};
for (double value;;) {
    for (int k = 0; k < FILTER_PARAMETERS; k++) {
        if (scanf("%%lf", &value) != 1) return 0;
        setting[k] = (FILTER_REAL)value;
    }
    int status = filter_taps_at(setting, taps%s);
    for (int n = 0; n < FILTER_NUMTAPS; n++)
        printf("%%d %%.17g %%.17g\\n", status, taps[n], imag[n]);
}
"""
RUN_MASKING = """
static filter_state state;
for (double x; scanf("%lf", &x) == 1;) printf("%.17g\\n", filter_step(&state, x));
"""


@pytest.fixture
def execute(tmp_path):
    def build_and_run(header, body, numbers=(), flags=()):
        (tmp_path / "filter.h").write_bytes(header)
        source = f'#include "filter.h"\n#include <stdio.h>\nint main(void) {{{body}\n}}\n'
        (tmp_path / "main.c").write_text(source)
        run("gcc", *CHECKED, *flags, "main.c", "-o", "main", cwd=tmp_path)
        text = " ".join(map(repr, np.ravel(numbers).tolist()))
        return np.loadtxt(run(tmp_path / "main", input=text.encode()).splitlines())

    return build_and_run


def tuned(execute, header, settings, is_complex=False, flags=()):
    """For each setting, the status and the taps."""
    output = execute(header, PRINT_TUNED % (", imag" if is_complex else ""), settings, flags)
    output = output.reshape(len(settings), -1, 3)
    return output[:, 0, 0], output[..., 1] + 1j * output[..., 2]


@pytest.mark.parametrize(("name", "at"), [("fixed", []), ("named", []), ("tunable", [72.5])])
def test_fixed_taps_are_exactly_those_of_the_service(bench, execute, name, at):
    taps = execute(bench.export(name, "c", at=at), PRINT_TAPS)
    assert taps.tolist() == bench.get(name, at=at).json()["taps"]


@pytest.mark.parametrize("bits", [8, 16, 24, 48])
def test_integer_taps_fit_their_type(bench, execute, bits):
    reply = bench.get("fixed", bits=bits).json()
    taps = execute(bench.export("fixed", "c", bits=bits), PRINT_TAPS)
    assert (taps * reply["rounding"]["scale"]).tolist() == reply["taps"]


def test_complex_taps_come_as_two_tables(bench, execute):
    body = PRINT_TAPS + PRINT_TAPS.replace("filter_taps", "filter_taps_imag")
    parts = execute(bench.export("complex", "c"), body).reshape(2, -1)
    assert np.array_equal(joined(*parts), taps_of("complex"))


@pytest.mark.parametrize("name", ["tunable", "two", "complex-tunable"])
def test_tunable_taps_agree_with_the_service_over_the_range(bench, execute, name):
    spec = made(name).spec
    lo, hi = np.transpose(spec.ranges)
    settings = [lo, hi, *np.random.default_rng(1).uniform(lo, hi, (5, len(lo)))]
    statuses, taps = tuned(execute, bench.export(name, "c"), settings, spec.complex)
    assert not statuses.any()
    for setting, compiled in zip(settings, taps, strict=True):
        reply = passed(bench.get(name, at=setting.tolist())).json()
        assert compiled == pytest.approx(joined(reply["taps"], reply.get("taps_imag")), abs=1e-14)


def test_a_setting_out_of_range_leaves_the_taps_as_they_were(bench, execute):
    statuses, taps = tuned(execute, bench.export("tunable", "c"), [75, 80.01, 69.99, np.nan])
    assert statuses.tolist() == [0, -1, -1, -1]
    assert (taps == taps[0]).all()


def test_tunable_taps_can_be_computed_in_float(bench, execute):
    _, taps = tuned(execute, bench.export("tunable", "c"), [73], flags=["-DFILTER_REAL=float"])
    assert taps[0] == pytest.approx(taps_of("tunable", [73]), abs=1e-7)


def test_rounded_tunable_taps_hold_the_reported_error(bench, execute):
    reply = passed(bench.get("tunable", format="c", bits=10))
    settings = np.linspace(70, 80, 101)
    _, taps = tuned(execute, reply.content, settings)
    errors = []
    for setting, row in zip(settings, taps.real, strict=True):
        notch = signal.freqz(row, worN=np.linspace(-0.5, 0.5, 21) + setting, fs=250)[1]
        errors.append(np.abs(notch).max() / 1e-3)
    assert max(errors) == pytest.approx(float(reply.headers["Tapsmith-Peak-Error"]), rel=0.01)
    assert reply.headers["Tapsmith-Meets-Spec"] == "false"


@pytest.mark.parametrize("name", ["masking", "masking-even"])
def test_the_masking_structure_agrees_with_apply(bench, execute, name):
    samples = noise(600)
    expected = passed(bench.apply(name, {"samples": samples.tolist()})).json()["samples"]
    assert execute(bench.export(name, "c"), RUN_MASKING, samples) == pytest.approx(
        expected, abs=1e-13
    )


def test_the_rounded_masking_structure_holds_the_reported_error(bench, execute):
    reply = passed(bench.get("masking", format="c", bits=7))
    taps = execute(reply.content, RUN_MASKING, signal.unit_impulse(made("masking").result.numtaps))
    passband, stopband = (
        np.abs(signal.freqz(taps, worN=np.linspace(*edges, 4000), fs=2)[1])
        for edges in [(0, 0.6), (0.63, 1)]
    )
    ratio = 10 ** (1 / 20)
    errors = np.abs(passband - 1).max() * (ratio + 1) / (ratio - 1), stopband.max() * 10**1.25
    assert max(errors) == pytest.approx(float(reply.headers["Tapsmith-Peak-Error"]), rel=1e-3)


@needs("g++")
def test_headers_with_their_own_symbols_go_together_also_in_cpp(bench, tmp_path):
    exports = {
        "a": ("fixed", "c"),
        "b": ("two", "c"),
        "c": ("masking", "c"),
        "d": ("even", "cmsis"),
    }
    for symbol, (name, format) in exports.items():
        (tmp_path / f"{symbol}.h").write_bytes(bench.export(name, format, symbol=symbol))
    includes = "".join(f'#include "{symbol}.h"\n' for symbol in 2 * list(exports))
    main = "int main() { return A_NUMTAPS + B_NUMTAPS + D_NUMTAPS - 114 + C_FACTOR - 7; }\n"
    (tmp_path / "main.cpp").write_text(includes + main)
    run("g++", *STRICT, "main.cpp", "-o", "main", cwd=tmp_path)
    run(tmp_path / "main")


@pytest.mark.parametrize(
    ("name", "bits"),
    [("fixed", None), ("fixed", 16), ("even", 16), ("tiny", 16), ("fixed", 32)],
)
def test_cmsis_dsp_filters_as_apply_does(bench, execute, name, bits):
    dsp = pytest.importorskip("cmsisdsp", reason="the cmsisdsp wheel is not installed")
    header = bench.export(name, "cmsis", **{"bits": bits} if bits else {})
    body = """printf("%d\\n", FILTER_NUMTAPS);
    for (size_t n = 0; n < sizeof filter_coefficients / sizeof *filter_coefficients; n++)
        printf("%.17g\\n", (double)filter_coefficients[n]);"""
    count, *table = execute(header, body)
    count = int(count)
    assert len(table) % 16 == 0
    assert not any(table[count:])
    assert count == len(taps_of(name)) or (bits == 16 and count % 2 == 0 and count >= 4)

    kind, dtype, full = ("f32", np.float32, 1)
    if bits:
        kind, dtype, full = f"q{bits - 1}", f"int{bits}", 2.0 ** (bits - 1)
    samples = (0.1 * noise(128) * full).astype(dtype)
    fir, state = getattr(dsp, f"arm_fir_instance_{kind}")(), np.zeros(count + 128, dtype)
    getattr(dsp, f"arm_fir_init_{kind}")(fir, count, np.array(table[:count], dtype), state)
    output = getattr(dsp, f"arm_fir_{kind}")(fir, samples) / full
    expected = passed(bench.apply(name, {"samples": (samples / full).tolist()})).json()["samples"]
    assert output == pytest.approx(expected, abs={None: 1e-7, 16: 1e-4, 32: 2e-9}[bits])


# As `arm_fir_f32.c` and `arm_fir_init_q15.c` give them for Helium and DSP cores, at a block of 10.
@pytest.mark.parametrize(("bits", "size"), [(None, 37 + 19), (16, 38 + 10), (32, 37 + 9 + 24)])
def test_the_cmsis_header_states_its_state_buffer(bench, execute, bits, size):
    header = bench.export("fixed", "cmsis", **{"bits": bits} if bits else {})
    assert execute(header, 'printf("%d\\n", FILTER_STATE_SIZE(4 + 6));') == size
