"""The `[tn]` table of a job, with every default."""

from typing import Annotated, Literal

from pydantic import Field

from spinmodel.input.terms import TypedSite
from spinmodel.record import Number, Record, Whole, one_of
from spinmodel.temperatures import Temperatures
from spinmodel.torus import TypedSizes

DEFAULT_CHI = 128
MAX_CHI = 2048
MAX_CLUSTER_SPINS = 32


class TnSettings(Record):
    chi: Whole = Field(default=DEFAULT_CHI, ge=1, le=MAX_CHI)
    """This is the largest boundary bond dimension."""
    tolerance: Number = Field(default=1e-7, gt=0)
    """Stop once the entropy's error is below this."""
    max_cluster_spins: Whole = Field(default=19, ge=1, le=MAX_CLUSTER_SPINS)
    cluster: tuple[TypedSite, ...] | None = Field(
        default=None, min_length=1, max_length=MAX_CLUSTER_SPINS
    )
    """Use these sites instead of searching for a cluster."""
    method: Annotated[Literal["vumps", "ctmrg"], one_of("vumps", "ctmrg")] = "vumps"
    seed: Whole = Field(default=1, ge=0, lt=2**63)
    """It fixes the random boundaries from which the contractions start."""
    temperatures: Temperatures = ()
    construction: Annotated[Literal["cluster", "vertex"], one_of("cluster", "vertex")] = "cluster"
    """This chooses the thermal tensor. "vertex" is the standard one, which frustration defeats."""
    tori: TypedSizes | None = Field(default=None, max_length=100)
    """Tilings are counted exactly on these. By default they are the Monte Carlo sizes."""

    @property
    def budget_factor(self) -> float:
        """Every work budget is multiplied by this: to ask for a larger χ is to wait for it."""
        return max(1.0, self.chi / DEFAULT_CHI) ** 5
