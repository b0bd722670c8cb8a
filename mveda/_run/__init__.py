"""One call of `run`: its limits, its pauses, its progress and its result.

It imports the evaluation, the space and the engine, and knows no method.
"""
