"""Calling objectives: Python functions, compiled ones and ioh's, here or on a pool.

It imports the space and the engine, and knows no method.
"""
