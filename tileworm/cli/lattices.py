"""`tileworm lattices`: the named lattices, with the classes of their nearest shells."""

import io
from pathlib import Path

from spinmodel.errors import InputError
from spinmodel.geometry.symmetry import bond_classes
from spinmodel.input.lattice import TypedLattice
from spinmodel.input.named_lattices import LATTICES
from spinmodel.store import write_bytes
from tileworm.cli import terminal
from tileworm.drawing import drawing

LISTED_SHELLS = 3


def show_lattices(picture: Path | None = None) -> None:
    """List the lattices, and draw them if `picture` names a file."""
    if picture:
        _draw(picture)
    shells = [f"J{shell}" for shell in range(1, LISTED_SHELLS + 1)]
    terminal.table(("lattice", "sites", *shells, "other names"), map(lattice_row, LATTICES))
    terminal.say("Under each shell stand the bonds per cell of its classes, in their order in J.")


def lattice_row(name: str) -> tuple[str, ...]:
    lattice = TypedLattice.model_validate(name).compiled
    shells = (
        "+".join(str(len(bonds)) for bonds in bond_classes(lattice, shell))
        for shell in range(1, LISTED_SHELLS + 1)
    )
    return name, str(len(lattice.basis)), *shells, ", ".join(LATTICES[name].other_names)


@drawing()
def _draw(picture: Path) -> None:
    from compare.report.drawings import gallery_figure

    if (kind := picture.suffix.lower().lstrip(".")) not in ("png", "svg", "pdf"):
        raise InputError(f"--draw {picture}: give a name that ends in .png, .svg or .pdf")
    if picture.exists():
        raise InputError(f"{picture} exists already; give another name")
    image = io.BytesIO()
    lattices = {name: TypedLattice.model_validate(name).compiled for name in LATTICES}
    gallery_figure(lattices).savefig(image, format=kind, dpi=90)
    write_bytes(picture, image.getvalue())
