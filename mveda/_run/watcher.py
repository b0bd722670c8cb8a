"""A callback that can do its work inside the compiled loop."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from mveda import _core
from mveda._engine.recorder import Recorder


class Watcher:
    def _recorder_for(self, strategy: _core.Strategy) -> Recorder | None:
        """None if it has to be called as any callback is."""
        raise NotImplementedError


@contextmanager
def watching(callback: object, strategy: _core.Strategy) -> Iterator[None]:
    """Give the strategy the callback's recorder, if there is one."""
    recorder = callback._recorder_for(strategy) if isinstance(callback, Watcher) else None
    strategy.recorder = recorder
    try:
        yield
    finally:
        strategy.recorder = None
        if recorder is not None:
            recorder.catch_up(strategy.model, strategy.nit, strategy.cutoff)
