"""The public functions and result classes, which join the other layers."""
