"""Turn a PyTensor graph into one machine function of fused loops.

PyTensor's own Numba backend compiles a function for each node. For a posterior's graph of a
thousand or more small nodes that takes a minute, and it passes over the rows several times.
"""
