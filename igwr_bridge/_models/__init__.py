"""The models. Each only fits; see `contract` for what goes in and comes out."""
