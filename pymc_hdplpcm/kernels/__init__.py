"""Compiled loops: arrays in, arrays out. Nothing here imports PyMC or the rest of the package."""
