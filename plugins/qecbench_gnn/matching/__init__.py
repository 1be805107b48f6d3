"""`gnn-matching`: a GNN that weighs edges, then a sum over matchings."""
