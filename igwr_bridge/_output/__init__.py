"""Tables, plots and files made from scored results."""
