"""What a spec has worked out stays out of its copies, its comparisons and its JSON."""

import copy
import pickle

import pytest

from tapsmith.spec.parsing import parse_spec
from tapsmith.spec.phase import top_gain

SPEC = {"fs": 1, "numtaps": 21, "bands": [{"edges": [0, 0.1], "gain": 2}]}


def used_spec():
    spec = parse_spec(SPEC)
    assert (top_gain(spec), spec.options.name) == (2, "minimax")
    return spec


def test_a_changed_copy_works_its_values_out_again():
    spec = used_spec()
    band = spec.bands[0].model_copy(update={"gain": 5})
    changed = spec.model_copy(update={"bands": [band], "method": "least_squares"})
    assert (top_gain(changed), changed.options.name) == (5, "least_squares")
    assert top_gain(spec) == 2


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda spec: pickle.loads(pickle.dumps(spec))])
def test_a_copy_that_knows_nothing_yet_is_the_same_spec(copied):
    spec = used_spec()
    other = copied(spec)
    assert other == spec
    assert other.model_dump_json() == spec.model_dump_json()
    assert top_gain(other) == 2
