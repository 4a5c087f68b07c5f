"""Ties to snapshots: windows of time, and the sum of all sources."""
