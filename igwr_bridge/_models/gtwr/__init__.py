"""GTWR: basic GWR in space and time."""
