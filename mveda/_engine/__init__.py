"""The typed core: the loop, the model, sampling and selection, on value indices and costs.

`loop` joins a `strategy` to one of the `evaluators`, and outcomes go to the `record` and its
`archive`. It trusts its callers, and imports no other part. `mveda._core` gathers its main names.
"""
