"""The transitions within `measure.transitions` are found here, by finite-size scaling.

`search` samples the `tori` on whole ladders, in which `survey` looks for candidates, and then on
short ladders round each candidate, from which `location` finds its temperature, kind and
exponents. They measure the `order` from the snapshots, and the `heat` capacity and barrier from
the histograms.
"""
