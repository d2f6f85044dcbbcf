"""The console's routes. Its pages and scripts are in `console/static`."""
