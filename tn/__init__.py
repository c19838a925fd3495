"""The tensor-network engine: cluster, linear program, tiles, network, contraction."""
