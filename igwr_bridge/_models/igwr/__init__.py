"""IGWR on a problem: options, rules by name, the path over p, and what to tell the user."""
