"""`tileworm lattices` and the manual's table show the same lattices and classes."""

from pathlib import Path

import pytest

from spinmodel.input.named_lattices import LATTICES
from tests.commandline import tileworm
from tileworm.cli.lattices import lattice_row


@pytest.mark.slow
def test_every_lattice_is_listed_and_a_picture_is_never_overwritten(tmp_path):
    picture = tmp_path / "lattices.png"
    result = tileworm("lattices", "--draw", picture)
    assert result.returncode == 0
    assert set(LATTICES) <= set(result.stdout.split())
    assert picture.read_bytes().startswith(b"\x89PNG")
    again = tileworm("lattices", "--draw", picture)
    assert (again.returncode, "exists already" in again.stderr) == (2, True)


def test_the_manual_has_the_classes_and_other_names_of_every_lattice():
    manual = (Path(__file__).parents[2] / "docs" / "reference" / "lattices.md").read_text()
    for name, *counts, others in map(lattice_row, LATTICES):
        assert f"| `{name}` | {' | '.join(counts)} |" in manual
        assert f"| {others} |\n" in manual
