"""Reading what HR has, in a folder, a zip or a sheet. It knows no gallery, so a remote client can use it."""
