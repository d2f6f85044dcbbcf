"""From the bytes of a photo to the views of its faces."""
