"""The `bayesorb` command: thin commands over the library."""
