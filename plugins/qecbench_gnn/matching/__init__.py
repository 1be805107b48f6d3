"""`gnn-matching`: sums over matchings, corrected by a network that reads the error model alone."""
