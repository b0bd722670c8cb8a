"""What the `mveda` command does. `cli.py` has its arguments.

A `declaration` is a checked TOML file, and a `campaign` is its state. `plates` has the commands for
work by hand, and `status` and `report` only read. `running` shares out the jobs of `mveda run`,
for each of which `program` starts a `keeper`. They use an optimiser as any other program would.
"""
