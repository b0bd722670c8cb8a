"""The variables, and the conversion between users' labels and the engine's value indices.

It imports no other part.
"""
