"""Basic GWR in space and time: arrays in, arrays out."""
