import time

import pytest

from tests.served import Served


@pytest.fixture
def serve(tmp_path):
    started = []

    def start(*arguments, **options):
        started.append(Served(tmp_path / "data", *arguments, **options))
        return started[-1]

    yield start
    for served in started:
        served.historian.database.close()


@pytest.fixture
def in_kathmandu(monkeypatch):
    monkeypatch.setenv("TZ", "NPT-5:45")
    time.tzset()
    yield
    monkeypatch.undo()
    time.tzset()
