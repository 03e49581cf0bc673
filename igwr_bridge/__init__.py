"""Exact variable selection for GWR."""
