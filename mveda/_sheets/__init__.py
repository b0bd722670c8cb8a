"""Reading tables as people hold and save them, for campaigns and for studies."""
