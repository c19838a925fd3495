"""The updates that run on a model are chosen here, with a reason for each that cannot."""

from typing import NamedTuple, get_args

from mc.couplings import scale_gap
from mc.settings import McSettings, UpdateName
from mc.thresholds import SCALE_GAP
from mc.updates.cliques import cliques
from mc.updates.planar import planar_graph
from mc.updates.plaquette import LARGEST_PLAQUETTE, plaquettes
from spinmodel.errors import InputError
from spinmodel.hamiltonian import Hamiltonian

SWEEPS = 2
"""A step tries to flip each spin this many times."""
PLAQUETTE_PERIOD = 4
"""Plaquettes cost more than single flips and matter less, so they move once in so many steps."""


class Choice(NamedTuple):
    updates: tuple[str, ...]
    notes: tuple[str, ...]
    """The notes warn, or say why the worm or an update that was asked for is left out."""


def obstacles(model: Hamiltonian) -> dict[str, str]:
    """Name the updates that do not apply to `model`, each with the reason."""
    found = {}
    if not model.is_ising:
        found["worm"] = found["plaquette"] = "it needs Ising spins" + (
            " of ±s, and terms that are their products" if model.spin_values else ""
        )
    elif planar_graph(model.lattice) is None:
        found["worm"] = found["plaquette"] = "the nearest neighbours make no planar network"
    elif not plaquettes(model):
        found["plaquette"] = f"every plaquette has more than {LARGEST_PLAQUETTE} sites"
    if "worm" not in found:
        found["loop"] = "the worm does its work"
    elif not model.constraint and model.dimension == 2:
        found["loop"] = "it is for infinite couplings, and for three dimensions"
    elif not cliques(model):
        found["loop"] = "the strongest terms do not put every site in two cliques"
    if scale_gap(model)[1] == 1:
        found["detour"] = f"no couplings are {SCALE_GAP} times weaker than the rest"
    return found


def choose_updates(model: Hamiltonian, settings: McSettings) -> Choice:
    """Keep the wanted updates that apply. Raise `InputError` if they cannot reach every state."""
    wanted = [name for name in get_args(UpdateName) if name in (settings.updates or [name])]
    barred = obstacles(model)
    updates = tuple(name for name in wanted if name not in barred)
    notes = tuple(
        f"{name} does not apply: {reason}"
        for name, reason in barred.items()
        if name in (settings.updates or ["worm"] * ("loop" not in updates))
    )
    if not {"flip", "worm"} & set(updates):
        cause = "".join(f" ({note})" for note in notes)
        raise InputError(f'mc.updates: these cannot reach every state{cause}; add "flip"')
    if "detour" in updates and "swap" not in updates:
        raise InputError('mc.updates: "detour" works by swaps; add "swap"')
    if model.constraint and "swap" not in updates:
        raise InputError('mc.updates: the allowed states are reached by swaps; add "swap"')
    if "detour" not in updates and scale_gap(model)[1] > 1:
        notes += (
            'without replica exchange in the couplings ("detour"), families of ground states can '
            "be missed with no sign",
        )
    return Choice(updates, notes)
