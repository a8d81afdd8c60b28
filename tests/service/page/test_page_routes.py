"""What the service works out for the page alone."""

import numpy as np
import pytest

from tapsmith_client import specs


def test_a_picked_mask_is_the_clients_and_one_past_half_the_rate_is_refused(service):
    asked = {"kind": "octave_band", "center": 2000, "fraction": 3, "accuracy_class": 2}
    spec = service.http.get("/page/spec.json", params=asked | {"fs": 16000}).json()
    assert spec == specs.octave_band(16000, 2000, fraction=3, accuracy_class=2)
    assert service.http.get("/page/spec.json", params=asked | {"fs": 4000}).status_code == 422


def test_the_preview_of_a_cleaning_holds_what_was_taken_out(service):
    noise = np.random.default_rng(0).normal(0, 0.01, 2000)
    body = {"samples": list(noise + np.sin(np.pi / 2 * np.arange(2000))), "fs": 200}
    (preview,) = service.http.post("/v1/clean?format=preview", json=body).json()["previews"]
    before, after, removed = (
        np.array(preview[view]["detail"]["values"]) for view in ("before", "after", "removed")
    )
    assert removed == pytest.approx(before - after)
    assert removed.max() == pytest.approx(1, abs=0.01)


def test_a_weighting_is_sampled_for_the_sketch(service):
    rows = service.http.get("/page/weighting.json", params={"name": "A", "fs": 48000}).json()
    levels = 20 * np.log10(np.interp([100, 1000, 10000], *np.transpose(rows)))
    assert levels == pytest.approx([-19.1, 0, -2.5], abs=0.1)  # the table of IEC 61672-1
