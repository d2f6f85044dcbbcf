"""All that a program can rely on, as a flat dictionary from each part's name to its traits.

A name is a path, such as "POST /identify > field top_k". `comparison.py` says how each trait may change.
"""
