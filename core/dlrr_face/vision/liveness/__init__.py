"""Whether a face is in front of the camera, or on a print or a screen: Minivision's MiniFASNet."""
