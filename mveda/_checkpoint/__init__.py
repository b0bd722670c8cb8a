"""Saved optimisers.

`file` is the format, and `contents` what it holds. `migrations` brings old files up to date, and
`saved` and `values` check what is read. `autosave` saves during a run, through `disk` and under a
`lock`. This part knows no method's search.
"""
