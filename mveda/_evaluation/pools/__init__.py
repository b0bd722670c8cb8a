"""Where parallel work runs, for evaluations and for studies.

`pool.py` says what every pool does. `processes.py` serves `workers=`, and `executor.py` and
`dask.py` serve `executor=`. A new kind of pool is a module beside them, and a branch in
`open_pool`. Those that need an optional library are imported on first use.
"""

from __future__ import annotations

import sys
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from mveda._arguments import integer, show
from mveda._evaluation.pools.executor import ExecutorPool
from mveda._evaluation.pools.pool import Lost, Pool, Task, result_of
from mveda._extras import import_extra

__all__ = ["Lost", "Pool", "Task", "checked_workers", "is_dask", "open_pool", "result_of"]

MOST_WORKERS = 1024


def checked_workers(workers: Any, executor: Any) -> int:
    """The number of processes to start, or 1 if none are needed."""
    if workers is not None and executor is not None:
        raise ValueError("give workers or executor, not both")
    if isinstance(executor, type) or not (executor is None or hasattr(executor, "submit")):
        raise TypeError(
            f"executor must be a concurrent.futures.Executor or a Dask Client, not {show(executor)}"
        )
    return 1 if workers is None else integer("workers", workers, 1, MOST_WORKERS)


def is_dask(executor: Any) -> bool:
    """Whether it is a Dask client, or the executor that one gives."""
    executors = sys.modules.get("distributed.cfexecutor")  # whoever has one has imported it
    return executors is not None and (
        hasattr(executor, "get_executor") or isinstance(executor, executors.ClientExecutor)
    )


def open_pool(
    workers: int | None, executor: Any, time_limit: float | None = None
) -> AbstractContextManager[Pool | None]:
    """The pool that the arguments ask for, or None for work in this process.

    `time_limit` is the most seconds for a task. Only processes and Dask can enforce one.
    """
    count = checked_workers(workers, executor)
    if is_dask(executor):
        from mveda._evaluation.pools.dask import DaskPool

        return DaskPool(executor, time_limit)
    if executor is not None:
        return ExecutorPool(executor)
    if count == 1 and time_limit is None:
        return nullcontext()
    import_extra("loky", "workers", "workers=")
    from mveda._evaluation.pools.processes import ProcessPool

    return ProcessPool(count, time_limit)
