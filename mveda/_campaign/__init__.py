"""Keeping the record of a campaign true while its sheets grow and are corrected.

`observed` makes outcomes of a table's cells, and `entering` takes them into the record. It asks the
`journal` which rows are new and `pending` which points they answer, and leaves rows that have
changed to `corrections`. `revising` carries the record over to another space.
"""
