"""From tallies to rates, intervals, ratios and fits."""
