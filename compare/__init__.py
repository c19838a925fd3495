"""The stored results of the two engines are held against each other, and given a verdict.

Nothing is sampled or contracted here. Read in this order:

    evidence      what a results folder holds
    quantities    what the engines measure, and how finely it must be known
    measurements  each engine's numbers as one list, and the join of two lists
    comparison    what a check hands in: pairs of numbers, with their errors
    checks/       one function for each check; `catalogue` lists them and runs them
    window        which entropies the evidence other than the contraction allows
    verdict       how comparisons become pass, fail or inconclusive
    thresholds    every number that decides a verdict, with its reason
    result        what `report.json` holds; `report/` turns it into text, figures and a page

Some checks' references have files of their own. `enumeration` and `exact_moments` sum over all
configurations of a small torus, `free_energy` integrates a torus's ln Z, `local_moves` looks for
what would refute a zero entropy, and `expect` reads the claims of a job. `lowest_states` says which
tori fit, `plane` holds those to the infinite lattice, `finite_size` bounds how far they lie from
it, and `reciprocal` relates wavevectors.
"""
