"""A cluster's tiles, with the two bounds on the energy and their proofs."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from spinmodel.errors import InputError
from spinmodel.geometry.periods import Periods, wrapped
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.store import Tree
from spinmodel.torus import Torus
from tn.tiles.certificate import Certificate
from tn.tiles.cluster import Cluster, bond_labels, bonds_of, numbers_of
from tn.tiles.terms import exact_energy


@dataclass(frozen=True, eq=False)
class PeriodicState:
    """A configuration of the infinite lattice that repeats by its `vectors`."""

    spins: NDArray[np.uint8]
    """(x, y, …, basis): the state of each site."""
    vectors: Periods
    """They are in Hermite normal form: in the plane, (width, 0) and (shift, height)."""

    @classmethod
    def on(cls, torus: Torus, states: NDArray[Any]) -> Self:
        """Build it from states in the order of the torus's site numbers."""
        backwards = states.astype(np.uint8).reshape(*reversed(torus.lengths), -1)
        return cls(np.moveaxis(backwards.T, 0, -1).copy(), torus.periods)

    def at(self, *site: Any) -> Any:
        """Return the state of a site anywhere on the lattice, or of arrays of sites."""
        return self.spins[(*wrapped(self.vectors, site[:-1]), site[-1])]

    def to_tree(self) -> Tree:
        """The shift is what lies below the diagonal of the vectors: one number in the plane."""
        shift = np.array(self.vectors)[np.tril_indices(len(self.vectors), -1)]
        return {"spins": self.spins, "shift": shift if len(shift) > 1 else shift.item()}

    @classmethod
    def from_tree(cls, tree: Tree) -> Self:
        vectors = np.diag(tree["spins"].shape[:-1])
        vectors[np.tril_indices(len(vectors), -1)] = tree["shift"]
        return cls(tree["spins"], tuple(map(tuple, vectors.tolist())))

    def energy(self, model: Hamiltonian) -> Fraction:
        """Return the energy per site."""
        torus = Torus.of(model, self.vectors)
        states = self.at(*torus.coordinates.T)
        placed = [states[torus.placements(term.sites)] for term in model.cell_terms]
        return exact_energy(model, placed) / torus.sites


@dataclass(frozen=True, eq=False)
class TileSet:
    """If `certified`, the model's ground states are the tilings of the lattice by `tiles`."""

    tiles: NDArray[np.uint8]
    """(tiles, sites): the cluster's configurations of least energy, as states 0 … q−1."""
    classes: NDArray[np.int64]
    """(tiles,): a label shared by the tiles that a symmetry of model and cluster relates."""
    dropped: int
    """So many further configurations of least energy were left out, since they fit no tiling."""
    certificate: Certificate
    lower: Fraction
    """This is the certificate's bound on the energy per site."""
    periodic: PeriodicState
    upper: Fraction
    """This is the energy per site of `periodic`."""
    tolerance: float = 0.0
    """The bounds hold within this, which is 0 unless the model's energies are irrational."""
    allowed: "TileSet | None" = None
    """With infinite couplings, the allowed states are the tilings by these, on the same cluster.
    The bounds then hold for those states, and only the certificate includes the penalty."""

    @property
    def sites(self) -> Cluster:
        return self.certificate.sites

    @property
    def states(self) -> int:
        return self.certificate.tables.states

    @property
    def numbers(self) -> NDArray[np.int64]:
        """Each tile is the configuration of this number."""
        return numbers_of(self.tiles, self.states, range(len(self.sites)))

    @property
    def floor(self) -> float:
        """This is the lower bound on the energy of a cell."""
        return float(self.lower * self.periodic.spins.shape[-1])

    @property
    def certified(self) -> bool:
        return self.lower == self.upper

    @property
    def dimension(self) -> int:
        return len(self.periodic.vectors)

    @property
    def bond_dimension(self) -> int:
        """This is the dimension of the tile network's widest bond."""
        return max(bond_labels(self.tiles, self.states, spins)[2] for spins in bonds_of(self.sites))

    def bounds_hold_for(self, model: Hamiltonian) -> bool:
        """Check the stored proofs afresh, in exact arithmetic."""
        if self.periodic.spins.shape[model.dimension :] != (model.cell_sites,):
            return False
        lower = self.lower
        if self.allowed and model.constraint:
            least = self.periodic.energy(model.infinite)
            if not (self.allowed.bounds_hold_for(model.infinite) and least == self.allowed.lower):
                return False
            lower += model.constraint.penalty * least
        return (
            self.certificate.floor == lower * model.cell_sites
            and self.certificate.holds_for(model)
            and self.periodic.energy(model.finite if self.allowed else model) == self.upper
        )

    def to_tree(self) -> Tree:
        return {
            "sites": np.array(self.sites, dtype=np.int64),
            "states": self.states,
            "tiles": self.tiles,
            "classes": self.classes,
            "dropped": self.dropped,
            "lower": str(self.lower),
            "upper": str(self.upper),
            "tolerance": self.tolerance,
            "certificate": self.certificate.to_tree(),
            "periodic": self.periodic.to_tree(),
        } | ({"allowed": self.allowed.to_tree()} if self.allowed else {})

    @classmethod
    def from_tree(cls, tree: Tree) -> Self:
        try:
            sites = tuple(map(tuple, tree["sites"].tolist()))
            return cls(
                tiles=tree["tiles"].reshape(-1, len(sites)),
                classes=tree["classes"],
                dropped=tree["dropped"],
                certificate=Certificate.from_tree(tree["certificate"], sites, tree["states"]),
                lower=Fraction(tree["lower"]),
                periodic=PeriodicState.from_tree(tree["periodic"]),
                upper=Fraction(tree["upper"]),
                tolerance=tree["tolerance"],
                allowed=cls.from_tree(tree["allowed"]) if "allowed" in tree else None,
            )
        except (KeyError, ValueError, TypeError, AttributeError, ZeroDivisionError) as error:
            raise InputError(
                f"the stored tiles are damaged ({error!r}); move tn.h5 away and run the job again"
            ) from error
