"""Contraction of a three-dimensional network, by the boundaries above and below one plane.

network   the tensor with six legs, on the places of a periodic cell
starts    belief propagation from many starts, which proposes the phases
boundary  the two boundaries as projected entangled pair states (PEPS) of bond dimension D
quotient  ln Z and averages from those, contracted as a plane by CTMRG
sweep     the choice among the phases, the sweep in D, and the error
"""
