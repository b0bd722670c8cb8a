"""Saved optimisers.

`file` is the format, `contents` what it holds, and `saved` and `values` check what is read.
`keeper` saves during a run, through `disk` and under a `lock`. This part imports the space and the
engine, and knows no method.
"""
