"""The model of the blocs: a nested planted partition of each draw's groups, with sticky labels."""
