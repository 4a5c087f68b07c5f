"""Posterior summaries of partitions: point estimates, their uncertainty, and their events.

Labels are arrays (time, node), with -1 for an absent node. A *component* is one of the mixture's
`max_groups` clusters, a *group* is a cluster of the point estimate, and a *bloc* is a union of a
draw's groups. A *community* is either of the last two. The *background* is the nodes with too few
ties to belong to any.
"""
