"""The `igwr` command."""
