"""Helpers with no knowledge of regression: errors, limits, threads, files, distances."""
