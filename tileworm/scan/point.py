"""One point of a scan: its energy, its tiles, and what they prove about the magnetisation."""

from fractions import Fraction
from functools import cached_property
from hashlib import sha256
from typing import Any

import numpy as np
from pydantic import ValidationError

from spinmodel.errors import InputError
from spinmodel.estimate import Estimate
from spinmodel.input.model import FreeSpins, Model
from spinmodel.monitor import Monitor
from tileworm.scan.grid import Point, Scan
from tileworm.scan.linearity import reference_models
from tileworm.scan.magnetisation import UNCERTIFIED, bounded
from tn.tiles.magnetisation import magnetisation_bounds, unit_field
from tn.tiles.search import find_tiles
from tn.tiles.terms import energy_tolerance, exact_shape
from tn.tiles.tileset import TileSet


class PointSolver:
    """Solves the points of one scan, and bounds the magnetisation once for each set of tiles."""

    def __init__(self, scan: Scan, monitor: Monitor) -> None:
        self._scan, self._monitor = scan, monitor
        self._field = unit_field(scan.model.compiled)
        self._magnetisations: dict[str, dict[str, Any]] = {}

    def __call__(self, couplings: tuple[Fraction, ...]) -> Point:
        try:
            found = find_tiles(
                self._scan.model_at(couplings).compiled, self._scan.settings, self._monitor
            )
        except ValidationError as error:
            fault = error.errors()[0]
            if isinstance(fault.get("ctx", {}).get("error"), FreeSpins):
                return self._free_spins(couplings)
            reason = fault["msg"].partition(", ")[2]
            return Point(couplings=couplings, reason=reason, magnetisation=UNCERTIFIED)
        except InputError as error:  # a cluster that serves elsewhere may be too small here
            return Point(couplings=couplings, reason=str(error), magnetisation=UNCERTIFIED)
        digest = sha256(repr(found.sites).encode() + np.unique(found.tiles, axis=0).tobytes())
        phase = digest.hexdigest()[:16] if found.certified else None
        return Point(
            couplings=couplings,
            lower=str(found.lower),
            upper=str(found.upper),
            certified=found.certified,
            tiles=len(found.tiles),
            cluster_spins=len(found.sites),
            phase=phase,
            reason=None if found.certified else "the bounds do not meet",
            slope=self._slope(found),
            **(self._magnetisation(phase, found) if phase else {"magnetisation": UNCERTIFIED}),
        )

    def _magnetisation(self, phase: str, found: TileSet) -> dict[str, Any]:
        if phase not in self._magnetisations:
            low, high = magnetisation_bounds(self._field, found.sites, found.tiles)
            rounding = energy_tolerance(self._field)
            self._magnetisations[phase] = bounded(self._field, low, high, rounding)
        return self._magnetisations[phase]

    @cached_property
    def _references(self) -> dict[Fraction, Model] | str:
        return reference_models(self._scan)

    def _slope(self, found: TileSet) -> str | None:
        if len(self._scan.axes) > 1 or isinstance(self._references, str):
            return None
        (x, here), (y, there) = self._references.items()
        ours, theirs = (found.periodic.energy(each.compiled.finite) for each in (here, there))
        return str((ours - theirs) / (x - y))

    def _free_spins(self, couplings: tuple[Fraction, ...]) -> Point:
        """All states are ground states, so there is no Hamiltonian to solve and means are exact."""
        # One more term makes it a model, whose mean energy holds the constant.
        table, states = self._scan.table_at(couplings), self._field.states
        site = self._field.lattice.home(0)
        table["terms"].append({"sites": [site], "table": [1 - states] + [1] * (states - 1)})
        energy = str(Model.model_validate(table).compiled.mean_energy)
        shape, unit = exact_shape(self._field, self._field.cell_terms[0])
        extremes = str(min(shape * unit)), str(max(shape * unit))
        return Point(
            couplings=couplings,
            lower=energy,
            upper=energy,
            certified=True,
            magnetisation=Estimate.of(float(self._field.mean_energy), 0),
            magnetisation_bounds=extremes if self._field.rational else None,
        )
