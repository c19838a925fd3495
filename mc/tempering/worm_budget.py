"""Tuning fixes how many worms each rung tries in a step.

Going on until the worms reach some total length would instead bias the sample.
"""

import math

import numpy as np
from numpy.typing import NDArray

from mc import thresholds
from mc.kernel.run import Run
from mc.settings import McSettings
from mc.tempering.ladder import Ladder
from mc.updates.choice import obstacles
from mc.updates.cliques import cliques
from mc.updates.planar import planar_graph
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.series import cumulants
from spinmodel.torus import Torus


def worm_length(model: Hamiltonian, settings: McSettings, *, lean: bool) -> float:
    """Return the edges that the worms are to cross per face and step, or the loops per clique."""
    if "loop" not in obstacles(model):
        return thresholds.LOOP_LENGTH
    if settings.updates is not None:
        return thresholds.PAPER_WORM_LENGTH
    return thresholds.LEAN_WORM_LENGTH if lean else thresholds.THRIFTY_WORM_LENGTH


def worm_costs(torus: Torus, pilot: Run) -> NDArray[np.float64]:
    """Estimate the cost of one worm on each rung of a pilot run, in edges crossed."""
    window = np.ones(2 * thresholds.WORM_NEIGHBOURS + 1)
    tried, length, _ = (
        np.convolve(column, window)[thresholds.WORM_NEIGHBOURS : -thresholds.WORM_NEIGHBOURS]
        for column in pilot.worm_scores.T
    )
    has_odd_terms = any(len(term.sites) % 2 for term in torus.model.cell_terms)
    judging = thresholds.ODD_TERMS_COST * torus.sites * has_odd_terms
    judging *= "worm" not in obstacles(torus.model)
    return (length + thresholds.UNSEEN_WORM * _faces(torus)) / (tried + 1) + judging


def worm_counts(
    torus: Torus, ladder: Ladder, costs: NDArray[np.float64] | None, length: float
) -> NDArray[np.int64]:
    """Return `Ladder.worms`. Until `costs` are known, a worm is taken to cross an edge a face."""
    budget, thrifty = _faces(torus) * length, length < thresholds.PAPER_WORM_LENGTH
    costs = np.maximum(np.full(ladder.rungs, _faces(torus)) if costs is None else costs, 2)
    periods = np.maximum(
        thresholds.THRIFTY_BURST / length if thrifty else 1, np.round(costs / budget)
    )
    counts = np.maximum(1, np.round(budget * periods / costs))
    if thrifty:
        counts *= math.sqrt(cumulants(torus.model)[1]) > thresholds.WORMS_FROM * ladder.temperatures
    return np.stack([counts, periods], axis=1).astype(np.int64)


def _faces(torus: Torus) -> int:
    if "loop" not in obstacles(torus.model):
        return len(cliques(torus.model)) * torus.cells
    graph = planar_graph(torus.model.lattice)
    return len(graph.faces) * torus.cells if graph else 0
