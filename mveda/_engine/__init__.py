"""The typed core: the loop, the model, sampling and selection, on value indices and costs.

It trusts its callers, and imports no other part. Python code reaches it through `mveda._core`.
"""
