"""The variables, and the conversion between users' labels and the engine's value indices.

Users declare `variables` in a `space`. Each declaration is checked and becomes a domain, which
lists its values (`domains`, `intervals`), and together these make the space's `structure`. A
variable that takes several columns of a point becomes a `compound` of domains. So a new kind is a
`Variable` whose `_checked` gives one or the other, like those in `kinds`.

The other parts import `space`, `layout` (what a method needs to know), `frequencies` (the model as
users see it), `fields` and `columns` (points as a table) and `signature` and `digest` (how a
checkpoint recognises its space and functions). This part imports none of them.
"""
