"""The web console at `/` and the API page at `/docs`."""
