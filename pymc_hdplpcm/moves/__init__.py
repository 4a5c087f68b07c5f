"""The sampler without PyMC: moves around the kernels, their tuning, start values and the sweep.

The step methods and `fit` both run these, so a worker process needs only NumPy and numba.
"""
