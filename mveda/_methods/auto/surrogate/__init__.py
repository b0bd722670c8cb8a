"""The search by a model, while evaluations are few.

`phase` makes a `fit` of a `gaussian_process` to the `features` of the `dataset`. `breeding` makes
candidates, and `acquisition` picks among them.
"""
