"""Speed, memory and accuracy. Run them all with `make benchmark`, on an otherwise idle machine."""

from importlib import import_module


def run(name):
    return import_module(f"benchmarks.{name}").measure()
