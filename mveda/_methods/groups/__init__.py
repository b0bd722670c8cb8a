"""The kinds of variable that bring their own draws, moves and features, each in one file.

Such a variable is a group of columns. To add a kind, subclass `Group` and list it in `table`.
"""
