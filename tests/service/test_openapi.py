"""Schemathesis sends what the OpenAPI document allows and what it forbids."""

import sys

import pytest

from tests.support.processes import Service, run_checked
from tests.support.specs import SMALL, TUNABLE

# Left out: that every request which fits the schema is accepted, since rules span fields.
CHECKS = [
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
    "negative_data_rejection",
    "unsupported_method",
    "allow_header_conformance",
]

# Most requests name a finished design, or they would all end at 404. Only DELETE names another.
SETTINGS = """
headers = {{ Prefer = "wait=0" }}
[dictionaries.designs]
values = {ids}
[parameters]
"path.id" = {{ dictionary = "designs", probability = 0.9 }}
[[operations]]
include-method = "DELETE"
parameters = {{ "path.id" = "{spare}" }}
"""


@pytest.fixture
def own_service(tmp_path):
    """Random specs can take minutes each."""
    with Service(tmp_path / "service", max_job_seconds=20) as running:
        yield running


@pytest.mark.long
def test_no_reply_is_a_server_error_or_departs_from_the_document(own_service, tmp_path):
    *ids, spare = (own_service.design(spec)["id"] for spec in (SMALL, TUNABLE, SMALL))
    (tmp_path / "schemathesis.toml").write_text(SETTINGS.format(ids=ids, spare=spare))
    options = {
        "seed": 1,
        "checks": ",".join(CHECKS),
        "phases": "examples,coverage,fuzzing",
        "max-examples": 15,
        "suppress-health-check": "all",
        "generation-database": "none",
    }
    command = [sys.executable, "-m", "schemathesis.cli", "run", f"{own_service.url}/openapi.json"]
    command += [f"--{name}={value}" for name, value in options.items()]
    run_checked(*command, cwd=tmp_path)
    assert own_service.events("Request", request=f"GET /v1/designs/{ids[0]}/response", status=200)
    assert not own_service.events(level="error")
