"""Cells to ties: which column is what, names, numerals, times and spells."""
