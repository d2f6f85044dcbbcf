"""The experiments of the paper, Tables 1 to 7."""
