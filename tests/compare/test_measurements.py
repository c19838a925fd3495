"""Both engines' numbers are read as measurements, and meet in one join."""

from dataclasses import replace
from pathlib import Path

import pytest

from compare import quantities
from compare.catalogue import assess
from compare.evidence import Evidence
from compare.measurements import Measurement, join, of_ladder, sampled_like
from mc.result import SampledPoint
from spinmodel.estimate import Estimate
from tests.compare.planting import planted
from tn.result import ThermalPoint


@pytest.fixture(scope="module")
def sound():
    return Evidence.read(Path(__file__).parents[1] / "fixtures" / "format-1" / "measured")


def test_every_estimate_that_an_engine_gives_at_a_temperature_is_a_quantity():
    fields = (*ThermalPoint.model_fields.items(), *SampledPoint.model_fields.items())
    estimates = {name for name, field in fields if "Estimate" in str(field.annotation)}
    assert estimates == {each.field for each in (*quantities.CURVES, quantities.FACTOR)}


def test_a_join_pairs_only_the_same_quantity_at_the_same_temperature():
    one = Measurement("mc", 4, 2.0, quantities.BY_DISTANCE, (3**0.5,), Estimate.of(0.1, 0.01))
    same = one._replace(engine="tn", size=None, arguments=(3**0.5 + 1e-12,))
    others = [
        one._replace(T=0.0),
        one._replace(arguments=(2.0,)),
        one._replace(quantity=quantities.ORDER),
    ]
    assert join([one], [same, *others]) == [(one, same)]


def test_a_distance_that_one_engine_splits_in_two_is_not_compared(sound):
    size = next(sound.sizes())
    own = next(m for m in of_ladder(sound, size, [quantities.BY_DISTANCE]) if m.T == 0)
    near, split = (own._replace(arguments=(own.arguments[0] + d,)) for d in (1e-3, -1e-3))
    assert join(sampled_like(sound, size, [near]), [near]) == [(near, near)]
    assert not join(sampled_like(sound, size, [near, split]), [near, split])


@pytest.mark.parametrize(
    "field", ["energy", "heat_capacity", "entropy", "magnetisation", "susceptibility", "binder"]
)
def test_a_baseline_holds_each_sampled_curve(sound, field):
    def moved(estimate):
        return estimate and Estimate.of(estimate.value + 1, estimate.error, estimate.reason)

    changed = planted(sound, "mc", ("sizes", 0, "thermal", ..., field), moved)
    checks = assess(replace(changed, baseline=sound)).checks
    rows = next(check.rows for check in checks if check.name == "baseline")
    symbol = next(each.symbol for each in quantities.CURVES if each.field == field)
    differing = {row.label.partition(" at T")[0] for row in rows if row.outcome == "differs"}
    assert differing == {f"3×3 sampled {symbol}"}
