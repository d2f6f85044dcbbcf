"""The scripts that fit every built-in constant. See docs/recognition.md."""
