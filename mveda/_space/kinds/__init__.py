"""Orderings, subsets, mixtures and candidates, each in a file of its own.

A file has the declaration, what it becomes in a space, and the group that methods see of it. The
declaration of `Candidates` reads a table, and so is in `_sheets`.
"""
