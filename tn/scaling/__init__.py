"""From boundaries of finite bond dimension χ to the limit of infinite χ, with its error bar.

    sweep                one algorithm on one network, at growing χ
    points               what each χ point holds, and how it is stored
    extrapolation        the limit of a sweep, and its error, as an `interval`
    cross_check          a second algorithm from a start of its own, which may widen that error
    schedule             how competing contractions share one work budget
    finite_size          the limit from exact cylinders alone, and their check of a contraction
    correlation_length   the spins' correlation length, extrapolated likewise
    central_charge       whether a network is critical, and its central charge

The numbers that these rest on are in `tn/thresholds.py`.
"""
