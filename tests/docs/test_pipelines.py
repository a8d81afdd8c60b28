"""The pipeline of the manual, from its first command to its last."""

import csv
import hashlib
import json

import numpy as np
import pytest

import tapsmith
from tests.docs.pages import DEFAULT_URL, blocks, shell, text_of
from tests.support.bench import needs
from tests.support.processes import ROOT, Service

TEXT = text_of("docs/pipelines.md")
pytestmark = [pytest.mark.long, needs("curl"), needs("jq")]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """What the page's commands leave in a fresh clone."""
    clone = tmp_path_factory.mktemp("pipeline")
    (clone / "examples").symlink_to(ROOT / "examples")
    script = "".join(blocks(TEXT, "sh"))
    with Service(clone / "service") as service:
        shell(f"export TAPSMITH_URL={DEFAULT_URL}\n{script}", clone, service.url)
    return clone


def test_the_command_sweeps_as_the_service_does(folder):
    served = json.loads((folder / "batch.json").read_text())["designs"]
    table = csv.DictReader((folder / "table.csv").read_text().splitlines())
    assert [int(row["numtaps"]) for row in table] == [row["numtaps"] for row in served]
    assert (folder / "trade-off.png").read_bytes().startswith(b"\x89PNG")
    exec(*blocks(TEXT, "python"), names := {})
    assert names["best"].report["meets_spec"]


def test_the_rig_gets_the_design_that_was_picked(folder):
    design = tapsmith.load(folder / "filter.json")
    assert design.spec["bands"][1] == {"edges": [100, 500], "gain": 0, "attenuation_db": 60}
    assert design.provenance["taps_sha256"] in (folder / "filter.h").read_text()


def test_the_runs_clean_and_filter_and_leave_a_record(folder):
    night, clean, smooth = (
        tapsmith.read(folder / f"{name}.csv").samples for name in ("night", "clean", "smooth")
    )
    hum = [np.abs(np.fft.rfft(each, axis=0))[1990:2010].max() for each in (night, clean)]
    assert hum[1] < hum[0] / 30  # those bins lie around 50 Hz
    filtered = tapsmith.load(folder / "filter.json").apply(clean, align=True)
    assert smooth == pytest.approx(filtered, abs=1e-4)
    record = json.loads((folder / "smooth.json").read_text())
    again = (folder / "again.csv").read_bytes()
    assert record["output_sha256"] == hashlib.sha256(again).hexdigest()
