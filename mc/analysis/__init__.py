"""From tallies to estimates: errors, reweighting, entropies and diagnostics."""
