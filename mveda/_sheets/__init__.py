"""Reading tables as people hold and save them. docs/tables.md states the rules.

`files` gives the rows of a CSV file or a `workbook`, for campaigns and for studies. For a campaign,
`reader` joins the rest: it finds the columns of `tables` by their `headers`, leaves out `notes`,
and reads `cells` as `labels`, `lists`, `recipes` or `values`, in their `notation`. `candidates`
reads a table of labels and their `descriptors`.
"""
