"""What a record of evaluations says about an output: predictions, importance and effects.

A `sample` of the record is turned into `features`, by the `codes` of plain variables and the
`kinds` of groups, and its values pass through one of the `warps`.
`fitting` finds the hyperparameters of a Gaussian `process`, and `model` joins these and checks the
outcome. `effects` then varies one variable at a time, over points from `spread`.

Nothing here steers a run, so it may use NumPy's linear algebra, which differs between machines.
"""
