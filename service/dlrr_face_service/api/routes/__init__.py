"""The service's own routes, each beside its form and its reply."""
