"""A law against the limits of some scenarios. Run it with: pytest examples"""

import runpy
from pathlib import Path

import pytest

import tailrace

FeedForward = runpy.run_path(Path(__file__).with_name("feed_forward.py"))["FeedForward"]


@pytest.mark.parametrize("name", ["rejection", "acceptance"])
def test_it_keeps_the_limits(name):
    plant, scenario = tailrace.load_plant("village"), tailrace.load_scenario(name)
    result = tailrace.simulate(plant, scenario, law=FeedForward())
    assert result.passed, [check for check in result.to_dict()["checks"] if not check["passed"]]
