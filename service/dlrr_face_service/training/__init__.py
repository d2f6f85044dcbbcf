"""The model: training it, saving it and keeping it current."""
