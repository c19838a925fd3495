"""Each check is one function from the evidence to a pending; `compare.catalogue` lists them."""
