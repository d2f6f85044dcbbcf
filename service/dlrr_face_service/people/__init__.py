"""The gallery: who is enrolled, and from which photos."""
