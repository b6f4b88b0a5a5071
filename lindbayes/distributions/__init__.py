"""The two views of a family: a PyMC distribution and a frozen NumPy one."""
