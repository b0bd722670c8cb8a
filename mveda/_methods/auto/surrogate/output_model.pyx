"""A Gaussian process on a measured output, for an aim or for the bounds of `require`.

The distance from an aim has a kink just where it matters, and a violation is flat where it is 0.
The output itself has neither, and every result tells about it.
"""

from libc.math cimport INFINITY, fabs, sqrt

from mveda._engine.averaging cimport BREACH, COST, Averager
from mveda._engine.elementary cimport exp, log

import numpy as np

cdef enum:
    MOST_MODELLED = 8  # of the required outputs; the others share a process with the constraints
    MOST_TRIED = 96  # results, on which the warps are compared

cdef double LARGEST = 1e150  # of an output, so that no difference or square overflows
cdef double WARP_MARGIN = 2  # by which a warp must raise the log likelihood


cdef class OutputModel:
    """The first `rows` have the `outputs`. `logs`, `steps` and `repeats` are the process's.

    Outputs such as a viscosity span decades, so it takes the likeliest of a few warps by asinh.
    """

    def __init__(self, features, rows, outputs, levels, logs, int steps, repeats):
        """An infinite output counts as the farthest of the others, and of the `levels`."""
        ends = np.append(outputs, levels)
        ends = ends[abs(ends) < LARGEST]
        outputs = outputs.clip(*((ends.min(), ends.max()) if len(ends) else (-LARGEST, LARGEST)))
        self.process = features.process(logs)
        tried = np.arange(0, len(outputs), len(outputs) // MOST_TRIED + 1)
        self.warp = likeliest_warp(self.process, rows[tried], outputs[tried], repeats[tried],
                                   stretches_of(np.sort(outputs)))
        self.warp = standardising(outputs, self.warp.centre, self.warp.width)
        self.scores = scores_by(self.warp, outputs)
        self.process.fit(rows, self.scores, steps, repeats)
        self.variance = self.process.variance

    cdef double score_of(self, double output) noexcept:
        return score_by(self.warp, min(max(output, -LARGEST), LARGEST))

    cdef double output_at(self, double score) noexcept:
        cdef double growth = exp(min(max(score * self.warp.scale + self.warp.shift, -50.0), 50.0))
        return self.warp.centre + self.warp.width * 0.5 * (growth - 1 / growth)

    cdef double deviation(self, double share) noexcept:
        return sqrt(max(share, 1e-9) * self.variance)


cdef class Requirement(OutputModel):
    def __init__(self, features, rows, outputs, double low, double high, logs, int steps, repeats):
        # Outputs on a bound are counts or flags, and their process must be allowed to scatter.
        below, above = outputs[outputs < low], outputs[outputs > high]
        if len(below) and (outputs == low).any():
            low = 0.5 * low + 0.5 * max(below.max(), low - 2 * (fabs(low) + 1))
        if len(above) and (outputs == high).any():
            high = 0.5 * high + 0.5 * min(above.min(), high + 2 * (fabs(high) + 1))
        OutputModel.__init__(self, features, rows, outputs, [low, high], logs, steps, repeats)
        self.low = -INFINITY if low == -INFINITY else self.score_of(low)
        self.high = INFINITY if high == INFINITY else self.score_of(high)

    cdef double log_chance(self, double mean, double share) noexcept:
        """That the output lies within its bounds, by a prediction of the process."""
        return log_between(self.low, self.high, mean, self.deviation(share))


def requirements_of(Averager averager, features, rows, values, violations, logs, int steps,
                    repeats):
    """Return models of the required outputs and the constraints that these `values` violate.

    `logs` has a row for each required output, and a last one for the constraints.
    """
    outputs, is_outside = values[:, COST + averager.objectives:], outside_bounds(averager, values)
    chosen = modelled(averager, values)
    models = [Requirement(features, rows, outputs[:, j], averager.lows[j], averager.highs[j],
                          logs[j], steps, repeats) for j in chosen]
    is_broken = (values[:, <int>BREACH] > 0) | np.delete(is_outside, chosen, 1).any(1)
    is_broken &= violations > 0  # or the point is only forbidden
    if is_broken.any():
        # A constraint does not tell its slack, which is taken to be as large as a usual violation.
        broken = np.sort(violations[is_broken])
        levels = np.where(is_broken, violations, -broken[len(broken) // 2])
        models.append(Requirement(features, rows, levels, -INFINITY, 0, logs[averager.required],
                                  steps, repeats))
    return models


def modelled(Averager averager, values):
    """Return the required outputs that get a model: those that are violated most often."""
    counts = outside_bounds(averager, values).sum(0)
    return (-counts).argsort(kind="stable")[:min(np.count_nonzero(counts), <int>MOST_MODELLED)]


def outside_bounds(Averager averager, values):
    """Return which required outputs lie outside their bounds, in each row of values."""
    outputs = values[:, COST + averager.objectives:][:, :averager.required]
    return (outputs < averager.lows) | (outputs > averager.highs)


def surround(outputs, double aim):
    """Whether some lie on each side. If not, coming close is plain minimising or maximising."""
    return (outputs < aim).any() and (outputs > aim).any()


cdef Warp likeliest_warp(process, rows, outputs, repeats, list stretches):
    cdef double highest = -INFINITY, likelihood
    cdef Warp warp, best
    for k, (centre, width) in enumerate(stretches):
        warp = standardising(outputs, centre, width)
        process.fit(rows, scores_by(warp, outputs), 0, repeats)
        # The determinant is the same for all, so it is left out.
        likelihood = log_slopes(warp, outputs) - 0.5 * len(outputs) * log(process.variance)
        likelihood -= WARP_MARGIN * (k > 0)
        if k == 0 or likelihood > highest:
            best, highest = warp, likelihood
    return best


cdef list stretches_of(const double[::1] ascending):
    """The centres and widths of the warps: nearly none, and those that draw in either tail."""
    cdef Py_ssize_t last = len(ascending) - 1
    cdef double low = ascending[0], middle = ascending[last // 2], high = ascending[last]
    stretches = [(middle, 1e3 * (high - low) or 1),
                 (middle, ascending[last - last // 4] - ascending[last // 4])]
    for end in low, high:
        stretches += [(end, fabs(middle - end)), (end, fabs(middle - end) / 8)]
    return stretches[:1] + [own for own in stretches[1:] if own[1] > 1e-100 * (high - low)]


cdef Warp standardising(const double[:] outputs, double centre, double width):
    cdef Warp warp = Warp(centre, width, 0, 1)
    cdef double[::1] scores = scores_by(warp, outputs)
    cdef double squares = 0
    cdef Py_ssize_t k
    for k in range(len(scores)):
        warp.shift += scores[k] / len(scores)
    for k in range(len(scores)):
        squares += (scores[k] - warp.shift) * (scores[k] - warp.shift)
    warp.scale = sqrt(squares / len(scores)) or 1
    return warp


cdef inline double place_by(Warp warp, double output) noexcept:
    return min(max((output - warp.centre) / warp.width, -LARGEST), LARGEST)


cdef inline double score_by(Warp warp, double output) noexcept:
    cdef double place = place_by(warp, output), size = fabs(place)
    if size > 1e-3:
        size = log(size + sqrt(size * size + 1))
    else:  # where the logarithm would lose digits
        size -= size * size * size / 6
    return ((size if place > 0 else -size) - warp.shift) / warp.scale


cdef scores_by(Warp warp, const double[:] outputs):
    cdef double[::1] scores = np.empty(len(outputs))
    cdef Py_ssize_t k
    for k in range(len(outputs)):
        scores[k] = score_by(warp, outputs[k])
    return np.asarray(scores)


cdef double log_slopes(Warp warp, const double[:] outputs) noexcept:
    """Their sum makes the likelihood of the scores that of the outputs."""
    cdef double total = -len(outputs) * (log(warp.width) + log(warp.scale)), place
    cdef Py_ssize_t k
    for k in range(len(outputs)):
        place = place_by(warp, outputs[k])
        total -= 0.5 * log(1 + place * place)
    return total


cdef double softplus(double x) noexcept nogil:
    """ln(1 + eˣ)."""
    return max(x, 0.0) + (log(1 + exp(-fabs(x))) if fabs(x) < 30 else 0)


cdef double log_between(double low, double high, double mean, double deviation) noexcept nogil:
    """The log of a prediction's chance to lie there, by a logistic curve for the normal one."""
    cdef double slope = logistic_slope(deviation), width = max((high - low) * slope, 1e-9)
    cdef double total = -softplus((low - mean) * slope) - softplus((mean - high) * slope)
    return total + log(1 - exp(-width)) if width < 30 else total
