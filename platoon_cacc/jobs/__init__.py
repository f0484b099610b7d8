"""Each verb as one function, with no parsing and no printing."""
