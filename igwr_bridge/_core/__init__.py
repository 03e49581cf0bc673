"""The IGWR algorithm: arrays in, arrays out."""
