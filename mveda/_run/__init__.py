"""One call of `run`, and what an optimiser keeps between calls.

`options` declares a run's options, and `run` drives the loop. `result` and `evaluations` are what
it returns. `pending` has the points that are out, and `provenance` notices a changed problem. This
part imports the evaluation, the checkpoints, the space and the engine, and knows no method.
"""
