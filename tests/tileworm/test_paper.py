import csv

import pytest

from tests.commandline import stored, tileworm
from tileworm.paper.constructions import exact_ln_z


def test_the_exact_free_energy_is_that_of_a_separate_quadrature():
    assert [exact_ln_z(0.5), exact_ln_z(1)] == pytest.approx([0.9198146652, 1.34505144], abs=1e-8)


@pytest.mark.slow
def test_one_command_regenerates_the_tables_and_figures(tmp_path):
    shorter = ("--set", "mc.steps=30000", "--set", "tn.chi=24")
    assert tileworm("paper", "--out", tmp_path, *shorter, ranks=2).returncode == 0
    with (tmp_path / "entropy.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 3
    for row in rows:
        assert abs(float(row["entropy"]) - float(row["exact"])) <= float(row["error bound"]) + 1e-12
    assert "type-II tiles,84" in (tmp_path / "tiles.csv").read_text()
    assert stored(tmp_path / "paper-updates", "report")["verdict"] != "pass"
    figures = {path.stem for path in tmp_path.glob("*.pdf")}
    assert figures == {"convergence", "high-temperature", "samplers"}
