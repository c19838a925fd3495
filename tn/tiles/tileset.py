"""A cluster's tiles, with the two bounds on the energy and their proofs."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from spinmodel.errors import InputError
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.store import Tree
from spinmodel.torus import Torus, cell_number
from tn.tiles.certificate import Certificate
from tn.tiles.cluster import Cluster, Shift, bond_labels, numbers_of, overlap
from tn.tiles.terms import exact_energy


@dataclass(frozen=True, eq=False)
class PeriodicState:
    """A configuration of the plane that repeats by (width, 0) and (shift, height)."""

    spins: NDArray[np.uint8]
    """(width, height, basis): the state of each site."""
    shift: int

    @classmethod
    def on(cls, torus: Torus, states: NDArray[Any]) -> Self:
        """Build it from states in the order of the torus's site numbers."""
        rows = states.astype(np.uint8).reshape(torus.height, torus.width, -1)
        return cls(rows.transpose(1, 0, 2).copy(), torus.shift)

    @property
    def vectors(self) -> tuple[Shift, Shift]:
        return (self.spins.shape[0], 0), (self.shift, self.spins.shape[1])

    def at(self, x: Any, y: Any, b: Any) -> Any:
        """Return the state of a site anywhere in the plane, or of arrays of sites."""
        width, height, _ = self.spins.shape
        y, x = np.divmod(cell_number((width, height, self.shift), x, y), width)
        return self.spins[x, y, b]

    def energy(self, model: Hamiltonian) -> Fraction:
        """Return the energy per site."""
        torus = Torus.of(model, self.vectors)
        states = self.at(*torus.coordinates.T)
        placed = [states[torus.placements(term.sites)] for term in model.cell_terms]
        return exact_energy(model, placed) / torus.sites


@dataclass(frozen=True, eq=False)
class TileSet:
    """If `certified`, the model's ground states are the tilings of the plane by `tiles`."""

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
        return float(self.lower * self.periodic.spins.shape[2])

    @property
    def certified(self) -> bool:
        return self.lower == self.upper

    @property
    def bond_dimension(self) -> int:
        """This is the dimension of the tile network's larger bond."""
        shared = (overlap(self.sites, step) for step in ((1, 0), (0, 1)))
        return max(bond_labels(self.tiles, self.states, spins)[2] for spins in shared)

    def bounds_hold_for(self, model: Hamiltonian) -> bool:
        """Check the stored proofs afresh, in exact arithmetic."""
        if self.periodic.spins.shape[2] != model.cell_sites:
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
            "periodic": {"spins": self.periodic.spins, "shift": self.periodic.shift},
        } | ({"allowed": self.allowed.to_tree()} if self.allowed else {})

    @classmethod
    def from_tree(cls, tree: Tree) -> Self:
        try:
            sites = tuple((x, y, b) for x, y, b in tree["sites"].tolist())
            return cls(
                tiles=tree["tiles"].reshape(-1, len(sites)),
                classes=tree["classes"],
                dropped=tree["dropped"],
                certificate=Certificate.from_tree(tree["certificate"], sites, tree["states"]),
                lower=Fraction(tree["lower"]),
                periodic=PeriodicState(tree["periodic"]["spins"], tree["periodic"]["shift"]),
                upper=Fraction(tree["upper"]),
                tolerance=tree["tolerance"],
                allowed=cls.from_tree(tree["allowed"]) if "allowed" in tree else None,
            )
        except (KeyError, ValueError, TypeError, AttributeError, ZeroDivisionError) as error:
            raise InputError(
                f"the stored tiles are damaged ({error!r}); move tn.h5 away and run the job again"
            ) from error
