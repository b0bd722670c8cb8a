"""Saved optimisers: the file, its contents, and the checks on what is read.

It imports the space, and knows no method.
"""
