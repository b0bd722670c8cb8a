"""The variables, and the conversion between users' labels and the engine's value indices.

Users declare `variables` in a `space`. Each declaration is checked and becomes a domain, which
lists its values (`domains`, `intervals`), and together these make the space's `structure`. So a new
kind of variable is a class in `variables.py`, and a `Domain` that `domain_of` makes of it.

The other parts import `space`, `layout` (what a method needs to know), `frequencies` (the model as
users see it), `columns` (points as a table) and `signature` and `fingerprint` (how a checkpoint
recognises its space and functions). This part imports none of them.
"""
