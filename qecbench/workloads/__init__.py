"""What is decoded: circuits and error models, generated or read from files."""
