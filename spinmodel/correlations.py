"""Both engines report the correlations by shell, and by symmetry class within each shell.

A shell of one class is measured once. Only the classes of a *split* shell, which has several, need
measurements of their own.
"""

from collections.abc import Sequence
from itertools import islice

from spinmodel.estimate import Estimate
from spinmodel.geometry.lattice import Bond
from spinmodel.hamiltonian import Hamiltonian

ByClass = tuple[tuple[Estimate, ...], ...]
"""Each shell has one estimate for each of its classes, in the order of `bond_classes`."""


def split_classes(model: Hamiltonian, shells: int | None = None) -> list[tuple[Bond, ...]]:
    """List the classes of the split shells, among all or the nearest so many."""
    return [bonds for shell in model.correlation_classes[:shells] if shell[1:] for bonds in shell]


def by_class(model: Hamiltonian, shells: Sequence[Estimate], split: Sequence[Estimate]) -> ByClass:
    """Arrange the estimates of the shells and of their `split_classes`. Any missing leaves none."""
    if len(split) != len(split_classes(model, len(shells))):
        return ()
    left = iter(split)
    return tuple(
        tuple(islice(left, len(classes))) if classes[1:] else (whole,)
        for whole, classes in zip(shells, model.correlation_classes, strict=False)
    )
