"""The way from a spec to firmware runs as the page shows it, and its notch is as deep as stated."""

import contextlib

import numpy as np
import pytest

import tapsmith
from tests.docs.pages import blocks, sections, shell, text_of
from tests.support.bench import needs

TOPICS = sections("docs/hardware.md", 2)
TEXT = TOPICS["From a spec to firmware"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("firmware")


@pytest.fixture(scope="module")
def design(folder):
    names = {}
    with contextlib.chdir(folder):
        exec(*blocks(TEXT, "python"), names)
    return names["design"]


@needs("gcc")
def test_the_firmware_equals_the_model(design, folder):
    (folder / "main.c").write_text(*blocks(TEXT, "c"))
    shell(*blocks(TEXT, "sh"), folder)
    assert len((folder / "expected.txt").read_text().split()) == 500


@pytest.mark.long
@needs("iverilog")
def test_the_verilog_passes_its_bench_and_the_taps_their_check(tmp_path):
    (tmp_path / "spec.json").write_text(*blocks(TOPICS["Integer taps"], "json"))
    assert "PASS" in shell(*blocks(TOPICS["Verilog"], "sh"), tmp_path)
    check = blocks(text_of("docs/hardware.md"), "sh")[-1]
    shell(f"tapsmith export lowpass.json --out taps.coe\n{check}", tmp_path)


def test_the_notch_is_as_deep_through_the_integers_as_the_report_says(design):
    model, depths = design.integer_model(), []
    for centre in np.linspace(24, 36, 25):
        for frequency in centre + np.array([-0.5, 0, 0.5]):
            phase = 2 * np.pi * frequency / 250 * np.arange(1000)
            output = model.run(np.rint(32767 * np.sin(phase)), model.setting(centre))
            tone = np.column_stack([np.sin(phase), np.cos(phase)])[100:]
            left = np.hypot(*np.linalg.lstsq(tone, output[100:].astype(float), None)[0])
            depths.append(20 * np.log10(32767 * 2.0**model.fraction_bits / left))
    assert min(depths) > 70 - 0.05  # the tone's own rounding is 0.5% of what is left
    assert min(depths) == pytest.approx(design.report["notches"][0]["attenuation_db"], abs=0.3)


def test_the_report_gives_the_noise_on_a_moving_setting(design):
    model, random = design.integer_model(), np.random.default_rng(5)
    samples, at = random.integers(-30000, 30000, 3000), 24 + random.integers(0, 65, 3000) * 12 / 64
    output = model.run(samples, model.setting(at)) / 2**model.fraction_bits
    noise = np.std(output - design.stream().process(samples.astype(float), at=at))
    assert design.report["integers"]["rounding_noise"] == pytest.approx(noise, 0.15)
    assert "rounding noise" in design._repr_html_()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda d: d.integer_model(input_bits=4), "`input_bits`"),
        (lambda d: d.integer_model().run([0.5], 0), "whole numbers"),
        (lambda d: d.integer_model().run([np.nan], 0), "whole numbers"),
        (lambda d: d.integer_model().run([0, 32768], 0), "32768 does not fit"),
        (lambda d: d.integer_model().run([[1, 2]], 0), "one channel"),
        (lambda d: d.integer_model().run([1, 2]), "one for each"),
        (lambda d: d.integer_model().run([1, 2], [1, 2, 3]), "each of 2 samples"),
        (lambda d: d.integer_model(at=30).run([1, 2], 0), "Remove it"),
        (lambda d: d.integer_model().setting(37), "24 to 36"),
    ],
)
def test_the_model_refuses_what_the_hardware_could_not_be_given(design, call, words):
    with pytest.raises(tapsmith.InvalidRequest, match=words):
        call(design)
