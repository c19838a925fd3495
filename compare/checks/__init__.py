"""Each check is one function from the evidence to a finding; `compare.catalogue` lists them."""
