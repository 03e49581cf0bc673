"""The one scorer, and the scored results."""
