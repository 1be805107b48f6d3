"""The networks that are built on `Model`."""
