"""Where a command works: on the gallery here, or on a running server."""
