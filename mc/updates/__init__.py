"""The moves that change spins, and the swaps between temperatures."""
