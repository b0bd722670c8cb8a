"""The one loop of every method and every kind of objective."""

from mveda._engine.kernels.bindings cimport now

cdef enum:
    NO_PAUSE = 0


def advance(Strategy strategy not None, Evaluator evaluator not None, Limits limits):
    """Run until a limit or the deadline, and return which. A pause changes no result."""
    cdef int pause
    if evaluator.needs_gil:
        pause = loop(strategy, evaluator, limits)
    else:
        strategy.enter_compiled()
        try:
            with nogil:
                pause = loop(strategy, evaluator, limits)
        finally:
            strategy.leave_compiled()
    return Pause(pause)


cdef int loop(Strategy strategy, Evaluator evaluator, Limits limits) except -1 nogil:
    cdef int pause = NO_PAUSE
    while pause == NO_PAUSE:
        if strategy.is_complete():
            if not strategy.close(limits.deadline):
                return DEADLINE
            if limits.each_iteration:
                return ITERATION
        if evaluator.asks_from is strategy and not strategy.is_drawn:
            pause = step_asynchronously(strategy, evaluator, &limits)
        else:
            pause = step_in_order(strategy, evaluator, &limits)
    return pause


cdef inline int step_in_order(Strategy strategy, Evaluator evaluator,
                              const Limits *limits) except -1 nogil:
    """Evaluate some of the open generation, and draw one if there is none."""
    cdef int stop = reached_limit(strategy, limits, evaluator.stops_at_once, evaluator.batch)
    if stop:
        return stop
    # Before a draw, which overwrites the latest points.
    cdef bint is_late = not strategy.nit & evaluator.clock_mask and now() >= limits.deadline
    if is_late and not strategy.is_drawn:
        return DEADLINE

    cdef int64_t count = strategy.open()
    if count == 0:
        return DEADLINE if strategy.is_seeking else EXHAUSTED
    count = min(count, limits.budget - strategy.record.nfev,
                evaluator.batch - strategy.filled % evaluator.batch)
    if strategy.early_count:
        if strategy.accept_early(count):
            return NO_PAUSE
        if not evaluator.answers_early:
            count = strategy.rows_before_early(count)
    if is_late:
        return DEADLINE
    if strategy.can_sprint and count == strategy.size:
        if evaluator.sprint(strategy, spare_iterations(strategy, limits)):
            return NO_PAUSE
    evaluator.evaluate(strategy, count, limits.target, limits.deadline)
    return NO_PAUSE


cdef inline int64_t spare_iterations(Strategy strategy, const Limits *limits) noexcept nogil:
    """How many whole iterations may follow the open one without a pause."""
    if limits.each_iteration or strategy.early_count:
        return 0
    cdef int64_t affordable = (limits.budget - strategy.record.nfev) // strategy.size
    return min(affordable, limits.iterations - strategy.nit) - 1


cdef int step_asynchronously(Strategy strategy, Evaluator evaluator,
                             const Limits *limits) except -1 nogil:
    """Replace the points that have returned. At a limit, those under way are still finished."""
    cdef int stop = reached_limit(strategy, limits, True, 1)
    cdef int64_t nit = strategy.nit, most = 0 if stop else limits.budget - strategy.record.nfev
    if not stop and now() >= limits.deadline:
        return DEADLINE
    if not stop and limits.iterations - nit <= most // max(strategy.size, 1):
        most = max(1, (limits.iterations - nit) * strategy.size - strategy.filled)
    with gil:
        if not evaluator.exchange(most, limits.deadline):
            return stop or (DEADLINE if strategy.is_seeking else EXHAUSTED)
    if limits.each_iteration and strategy.nit > nit:
        return ITERATION
    return DEADLINE if stop and now() >= limits.deadline else NO_PAUSE


cdef inline int reached_limit(Strategy strategy, const Limits *limits, bint stops_at_once,
                              Py_ssize_t batch) noexcept nogil:
    cdef bint is_spent = strategy.record.nfev >= limits.budget
    if strategy.record.meets(limits.target):
        if stops_at_once or is_spent:
            return TARGET
        # The batch that met the target is finished, so that threads and timing cannot matter.
        if strategy.record.since_best() >= strategy.filled % batch:
            return TARGET
    if is_spent:
        return BUDGET
    return ITERATIONS if strategy.nit >= limits.iterations else NO_PAUSE
