"""Random search, the baseline of a study."""
