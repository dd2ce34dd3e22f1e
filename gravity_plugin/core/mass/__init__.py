"""The engine, which sums the attraction and the potential of any layer of mass on the sphere.

`engine` is the way in. A job passes through the folders `coverage`, `quadtree` and `summation`, in that order.
docs/engine.md explains the method.
"""
