"""Running decoders on shots, in worker processes, to get counts and times."""
