import queue
from pathlib import Path

import pytest

from filmscope import Settings
from filmscope.batch import Job, Work, _prefetch


def test_short_recordings_are_fetched_in_turn_and_only_so_far_ahead(monkeypatch):
    sizes = {"a": 100, "long": 900, "b": 100, "c": 100, "d": 100}
    works = [
        Work(Job(Path(name), name, Path(), Settings(), size * 10**6), None, "measure", files=[name])
        for name, size in sizes.items()
    ]
    fetched = queue.SimpleQueue()
    monkeypatch.setattr(_prefetch, "_fetch", fetched.put)
    with _prefetch.prefetching(works) as ended:
        assert [fetched.get(timeout=30) for _ in range(2)] == ["a", "b"]
        with pytest.raises(queue.Empty):
            fetched.get(timeout=0.1)
        ended(works[3])  # it has overtaken the fetching
        ended(works[0])
        assert fetched.get(timeout=30) == "d"
