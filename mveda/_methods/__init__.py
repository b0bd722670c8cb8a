"""The optimisers. `optimizer.py` is what they share, and each method has a folder of its own.

A new method is a new folder, and a line in `registry.py`. This part may import all private others.
"""
