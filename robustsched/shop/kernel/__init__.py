"""The placing routine and the local search. Private: `shop.workspace` is the only way in.

`records`, `rows`, `placing` and `moves` are Python that is translated to C when the package is
built, so they keep to integers, floats, tuples and the tables: no allocation and no negative index.
"""
