"""Repeated runs over a grid, their summaries and comparisons, and traces of a model over time."""

from mveda.experiments._compare import Comparison, compare
from mveda.experiments._file import StudyError, read_study
from mveda.experiments._grid import Algorithm, Problem
from mveda.experiments._ioh import write_ioh
from mveda.experiments._rows import Run, Setting, Summary, summarize
from mveda.experiments._study import run_study
from mveda.experiments._trace import Trace
from mveda.experiments._traces import Traces, run_traces

__all__ = [
    "Algorithm",
    "Comparison",
    "Problem",
    "Run",
    "Setting",
    "StudyError",
    "Summary",
    "Trace",
    "Traces",
    "compare",
    "read_study",
    "run_study",
    "run_traces",
    "summarize",
    "write_ioh",
]

# So that pickles name public classes. Those of version 0.1.0 name _grid, _rows, _trace and _file.
for _class in Algorithm, Comparison, Problem, Run, Setting, StudyError, Summary, Trace, Traces:
    _class.__module__ = __name__
