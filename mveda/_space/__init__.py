"""The variables, and the conversion between users' labels and the engine's value indices.

Users declare `variables` in a `space`. Each declaration is checked and becomes one of the
`domains`, which lists its values, and together these make the space's `structure`. So a new kind
of variable is a class in `variables.py` and a `Domain`; no other module tells the kinds apart.

The other parts import `space`, `layout` (what a method needs to know), `frequencies` (the model as
users see it), `columns` (points as a table), `reader` (a table as points) and `spelling` (how a
checkpoint recognises its space). This part imports none of them.
"""

# Pickles of the first release name the class here.
from mveda._space.space import Space

__all__ = ["Space"]
