"""The search by a model, while evaluations are few.

`phase` fits a `gaussian_process` to the `dataset`, `breeding` makes candidates, and `acquisition`
picks among them.
"""
