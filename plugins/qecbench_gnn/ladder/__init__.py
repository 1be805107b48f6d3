"""The ladder of GraphConv networks: full, pruned and quantized."""
