"""Files, logs and memory of the process."""
