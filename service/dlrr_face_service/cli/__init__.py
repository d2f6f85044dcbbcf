"""The `dlrr-face` command. Commands import the heavy parts when they run, so that `--help` is quick."""
