"""What the report shows of the two-point function: which states, and S(q) in Cartesian q.

Wavevectors are in units of 1/d, where d is the shortest distance between two sites.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from compare import reciprocal
from compare.evidence import Evidence, Sampled
from spinmodel.geometry.periods import hermite_form, shortest_basis
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.measure import Plane
from spinmodel.structure import Structure, StructureMap
from spinmodel.terms import common_unit
from spinmodel.torus import Size, Torus

MOST_TEMPERATURES = 3
FEWEST_SITES = 100
"""A smaller torus makes no picture, even if it is the only one that is trusted."""
REACH = 2.6 * math.pi
"""A map reaches so far each way: past the nearest wavevectors at which all sites are in phase."""
FIRST_PLANE = (Fraction(1), Fraction(0), Fraction(0)), (Fraction(0), Fraction(1), Fraction(0))
"""A solid's map is drawn over this plane if the job names none."""

Array = NDArray[np.float64]


class View(NamedTuple):
    """One engine gives this two-point function: on a torus, or on the plane if it has no size."""

    engine: str
    size: Size | None
    structure: Structure


def views(evidence: Evidence) -> dict[float, list[View]]:
    """Choose the ground state and a few temperatures, each with the plane and the best torus."""
    tn, sizes = evidence.tn, evidence.all_sizes()
    plane = {point.T: point.structure for point in tn.thermal if point.structure} if tn else {}
    mc = evidence.mc
    named = mc and mc.settings.temperatures and tn and not tn.settings.temperatures
    wanted = [] if named else sorted(T for T, found in plane.items() if found.map)
    if not wanted and (shown := [size for size in sizes if _mapped(size)]):
        wanted = _mapped(max(shown, key=_merit))
    places = np.linspace(0, len(wanted) - 1, min(len(wanted), MOST_TEMPERATURES))
    if tn and tn.structure:
        plane[0.0] = tn.structure
    chosen = {}
    for T in (0.0, *(wanted[round(place)] for place in places)):
        own = [View("tn", None, plane[T])] if T in plane else []
        if found := own + _best_torus(evidence, sizes, T):
            chosen[T] = found
    return chosen


def _merit(size: Sampled) -> tuple[bool, int]:
    """Rank the tori whose temperatures could be shown. A solid's own are too small for a map."""
    maps = (p.structure.map for p in size.mc.thermal if p.structure and p.structure.map)
    is_solid, trusted = size.torus.model.dimension == 3, not any(each.reason for each in maps)
    return trusted if is_solid else not size.of_limit, size.mc.sites


def _mapped(size: Sampled) -> list[float]:
    return [point.T for point in size.mc.thermal if point.structure and point.structure.map]


def _best_torus(evidence: Evidence, sizes: list[Sampled], T: float) -> list[View]:
    """Take the largest that trusts its map, and in the ground state reaches the bound, if any."""
    ranked = [
        (
            (
                found.map is not None,
                bool(T) or evidence.reaches_bound(size.mc),
                size.mc.sites >= FEWEST_SITES and not (found.map and found.map.reason),
                size.mc.sites,
            ),
            View(size.engine, size.mc.size, found),
        )
        for size in sizes
        if (found := evidence.sampled_structure(size.mc, T))
    ]
    return [max(ranked, key=lambda pair: pair[0])[1]] if ranked else []


def reciprocal_vectors(model: Hamiltonian) -> Array:
    """Return them as rows."""
    cell = model.lattice.cell / model.lattice.shortest_distance
    return np.asarray(2 * np.pi * np.linalg.inv(cell).T)


def plane_axes(model: Hamiltonian, plane: Plane | None) -> Array:
    """Return the Cartesian unit vectors along which a map is drawn, as rows."""
    if model.dimension == 2:
        return np.identity(2)
    axes, lengths = np.linalg.qr(
        (np.array(plane or FIRST_PLANE, float) @ reciprocal_vectors(model)).T
    )
    return np.asarray((axes * np.sign(np.diag(lengths))).T)


def _steps(torus: Torus, plane: Plane | None) -> Array:
    """Return two wavevectors whose whole combinations are those of the torus in the plane."""
    steps = np.linalg.inv(torus.periods).T
    if torus.model.dimension == 2:
        return steps
    normal = np.cross(*np.array(plane or FIRST_PLANE, object) @ np.transpose(torus.periods))
    normal = (normal / common_unit(normal.tolist())).astype(np.int64)
    return np.asarray(shortest_basis(hermite_form(np.cross(normal, np.identity(3, int)))) @ steps)


def points_within(vectors: Array, reach: float) -> NDArray[np.int64]:
    """List the whole combinations of two vectors that lie within `reach` along both axes."""
    n, m = np.ceil(reach * np.abs(np.linalg.inv(vectors)).sum(axis=0)).astype(int)
    steps = np.mgrid[-n : n + 1, -m : m + 1].reshape(2, -1).T
    return np.asarray(steps[np.abs(steps @ vectors).max(axis=1) <= reach * (1 + 1e-9)])


def map_points(
    model: Hamiltonian, found: StructureMap, plane: Plane | None = None, margin: float = 0
) -> tuple[Array, Array, Array]:
    """Return the map's wavevectors in fractions and in Cartesian q, and S(q) at each.

    They reach `margin` steps of the torus beyond the picture.
    """
    torus, vectors = Torus.of(model, found.size), reciprocal_vectors(model)
    steps = _steps(torus, plane)
    drawn = steps @ vectors @ plane_axes(model, plane).T
    fractions = points_within(drawn, REACH + margin * np.abs(drawn).max()) @ steps
    return fractions, fractions @ vectors, reciprocal.map_values(model, found, fractions)


def peak_points(model: Hamiltonian, found: Structure) -> tuple[Array, Array]:
    """Return the Cartesian q and the order of the Bragg peaks, and of all that must equal them."""
    vectors = reciprocal_vectors(model)
    peaks = {}
    for peak in reversed(found.bragg_peaks):
        star = reciprocal.stars(model, [peak.wavevector])[0]
        zones = points_within(vectors, REACH + np.abs(star @ vectors).max())
        zones = zones[reciprocal.same_intensity(model, zones)]
        for point in (star[:, None] + zones).reshape(-1, 2) @ vectors:
            if np.abs(point).max() <= REACH:
                peaks[tuple(point.round(6))] = peak.order_parameter.value or 0.0
    return np.array(list(peaks)).reshape(-1, 2), np.array(list(peaks.values()))
