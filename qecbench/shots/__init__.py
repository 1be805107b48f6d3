"""Where shots come from: seeded chunks, drawn by a sampler or cut from a recording."""
