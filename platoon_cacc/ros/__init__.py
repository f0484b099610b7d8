"""How a graph is described and started. The nodes are in the folders below."""
