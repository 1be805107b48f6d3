"""The plugin API: what a decoder is, how it is named, and how it is found."""
