"""The beta step: the best subset of terms for all places, at fixed weights."""
