"""Each check is one function of the evidence, and `compare.catalogue` lists them."""
