"""The one loop of every method and every kind of objective."""

from mveda._engine.kernels.bindings cimport now


def advance(Strategy strategy not None, Evaluator evaluator not None, Limits limits):
    """Run until a limit or the deadline, and return which. A pause changes no result."""
    cdef int pause
    if evaluator.needs_gil:
        pause = loop(strategy, evaluator, limits)
    else:
        with nogil:
            pause = loop(strategy, evaluator, limits)
    return Pause(pause)


cdef int loop(Strategy strategy, Evaluator evaluator, Limits limits) except -1 nogil:
    cdef int64_t count
    while True:
        if strategy.is_complete():
            if not strategy.close(limits.deadline):
                return DEADLINE
            if limits.each_iteration:
                return ITERATION
        if stops_at_target(strategy, evaluator, &limits):
            return TARGET
        if strategy.record.nfev >= limits.budget:
            return BUDGET
        if strategy.nit >= limits.iterations:
            return ITERATIONS

        count = strategy.open()
        if count == 0:
            return EXHAUSTED
        count = min(count, limits.budget - strategy.record.nfev,
                    evaluator.batch - strategy.filled % evaluator.batch)
        if strategy.early_count:
            if strategy.accept_early(count):
                continue
            if not evaluator.answers_early:
                count = strategy.rows_before_early(count)
        if now() >= limits.deadline:
            return DEADLINE
        evaluator.evaluate(strategy, count, limits.target, limits.deadline)


cdef inline bint stops_at_target(Strategy strategy, Evaluator evaluator,
                                 const Limits *limits) noexcept nogil:
    if not (strategy.record.cost <= limits.target and strategy.record.violation == 0):
        return False
    if strategy.record.is_tentative:
        return False
    if evaluator.stops_at_once or strategy.record.nfev >= limits.budget:
        return True
    # The batch that met the target is finished, so that threads and timing cannot matter.
    return strategy.record.nfev - strategy.record.found_at >= strategy.filled % evaluator.batch
