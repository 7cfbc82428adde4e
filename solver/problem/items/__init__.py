"""The kinds of item that a problem lists: regions, boundaries, wells and the like.

Each kind is one module here, and is registered by its field of `Problem`.
"""
