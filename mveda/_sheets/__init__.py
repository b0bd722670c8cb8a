"""Reading tables as people hold and save them, for campaigns and for studies.

Both know what `cells` say, and split CSV files into `lines`. For a campaign, `reader` joins the
rest. `tables` in memory, and `files` of CSV or a `workbook`, give columns by their `headers`. Each
column has one `notation`, in which it is read as `labels` or as `values`. Last, rows that were
rounded find their `pending` points.
"""
