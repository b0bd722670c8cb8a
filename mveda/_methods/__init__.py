"""The optimisers. Each method has a folder of its own, and a line in `registry.py`.

What they share is one class in four layers. `base` has the hooks that a method fills in,
`persistence` saves and restores, `running` wires up a run, and `optimizer` is what users call.
This part may import all private others.
"""
