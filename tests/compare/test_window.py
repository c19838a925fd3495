"""The confirmed window, on real samples of large tori with limits that the tests make up."""

import csv
import io
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import dblquad

import mc.engine
import tn.engine
from compare.catalogue import assess
from compare.enumeration import spectrum
from compare.evidence import Evidence
from compare.expect import Expect
from compare.free_energy import sampled_ln_z
from compare.local_moves import local_moves
from compare.report.answer import answer
from compare.report.concerns import concerns
from compare.report.plots import entropy_against_size
from compare.report.tables import tables
from compare.window import Window
from mc.result import LeftOut
from mc.settings import McSettings
from spinmodel.estimate import Estimate
from spinmodel.input.model import Model
from spinmodel.torus import Torus
from tn.result import ThermalPoint
from tn.settings import TnSettings

S_TLIAF = 0.3230659472194505  # Wannier
SAMPLED, CYLINDERS = "entropy-vs-limit", "entropy-vs-cylinder-limits"


@pytest.fixture(scope="module")
def archived(triangular):
    return with_cylinders(triangular)


@pytest.fixture(scope="module")
def sound(archived, tmp_path_factory):
    """Without the HDF5 files nothing is reweighted, so a report takes a tenth of the time."""
    return replace(archived, folder=tmp_path_factory.mktemp("empty"))


def changed(record, **fields):
    return record.model_copy(update=fields)


def with_tn(evidence, **fields):
    return replace(evidence, tn=changed(evidence.tn, **fields))


def with_mc(evidence, **fields):
    return replace(evidence, mc=changed(evidence.mc, **fields))


def with_limit(evidence, **fields):
    return with_mc(evidence, limit=changed(evidence.limit, **fields))


def with_largest(evidence, **fields):
    *others, largest = evidence.limit.sizes
    return with_limit(evidence, sizes=[*others, changed(largest, **fields)])


def with_cylinders(evidence, *entropies):
    """Each of `entropies` is the value, the error and perhaps the doubt of one direction."""
    widths = {"circumferences": (3, 6, 9), "entropies": (0.38, 0.34, 0.33)}
    limits = [
        {"direction": (1, turn), "entropy": Estimate.of(*entropy), **widths}
        for turn, entropy in enumerate(entropies)
    ]
    return with_tn(evidence, cylinder_limits=limits)


def planted(evidence, entropy, reason=None):
    return with_tn(evidence, entropy=Estimate.of(entropy, 1e-8, reason))


def unsettled(report):
    own = (check for check in report.checks if not check.part_of)
    return {c.name: c.verdict for c in own if c.verdict in ("fail", "inconclusive")}


def check_named(evidence, name):
    return next(check for check in assess(evidence).checks if check.name == name)


def test_the_window_is_three_standard_errors_and_the_systematic_error(archived):
    report = assess(archived)
    assert (report.verdict, report.confirmed.by) == ("pass", (SAMPLED,))
    assert (report.confirmed.low, report.confirmed.high) == pytest.approx((0.322, 0.325))
    passed = {check.name for check in report.checks if check.verdict == "pass"}
    assert passed >= {SAMPLED, "limit-integrals", "thermal-infinite"}
    assert "vouches" not in report.summary


@pytest.mark.parametrize(
    ("entropy", "fails"), [(0.32199, True), (0.32201, False), (0.32499, False), (0.32501, True)]
)
def test_a_trusted_contraction_fails_just_where_it_leaves_the_window(sound, entropy, fails):
    report = assess(planted(sound, entropy))
    assert unsettled(report) == ({SAMPLED: "fail"} if fails else {})
    assert report.confirmed == assess(sound).confirmed


def test_an_inconclusive_contraction_still_gets_the_sampled_limit(sound):
    report = assess(evidence := planted(sound, 0.2, "no sector settled"))
    assert unsettled(report) == {"tn-status": "inconclusive"}
    assert report.confirmed.low < S_TLIAF < report.confirmed.high
    assert "0.3235 ± 0.0011, from tori of up to 225 sites" in [
        line.text for line in answer(evidence)[-1].lines
    ]


@pytest.mark.parametrize("flaw", ["absent", "inconclusive", "above the ground energy"])
def test_a_pass_with_no_usable_limit_says_that_nothing_confirms_it(sound, flaw):
    wrong = Estimate.of(0.4, 1e-3, "it froze" if flaw == "inconclusive" else None)
    evidence = with_limit(sound, entropy=wrong)
    if flaw == "absent":
        evidence = with_mc(sound, limit=None)
    if flaw == "above the ground energy":
        sizes = [changed(size, lowest_energy=-0.98) for size in sound.limit.sizes]
        evidence = with_limit(evidence, sizes=sizes)
    report = assess(evidence)
    assert (report.verdict, report.confirmed) == ("pass", None)
    assert "Nothing but the contraction itself vouches" in report.summary
    demanding = replace(evidence, expect=Expect(confirmed_within=1))
    assert unsettled(assess(demanding)) == {"expect-confirmed-within": "inconclusive"}


def test_a_large_torus_that_doubts_its_own_entropy_spoils_nothing(sound):
    own = sound.limit.sizes[-1].entropy
    lost = changed(own, **{method: found.doubted("walls are lost") for method, found in own})
    evidence = with_largest(sound, entropy=lost, blocks=2)
    assert assess(evidence).verdict == check_named(evidence, "limit-integrals").verdict == "pass"
    assert check_named(evidence, "entropy-vs-count") == check_named(sound, "entropy-vs-count")
    listed = {each.subject: each.reason for each in assess(evidence).inconclusive}
    assert listed["the 15×15 torus"].endswith("walls are lost")


def test_every_torus_that_the_sampler_left_out_is_listed_with_its_reason(sound):
    evidence = with_limit(sound, left_out=[LeftOut(size=15, reason="it froze")])
    evidence = with_mc(evidence, transitions_left_out=[LeftOut(size=32, reason="it stuck")])
    report = assess(evidence)
    assert report.verdict == "pass"
    assert {f"{each.subject}: {each.reason}" for each in report.inconclusive} >= {
        "the 15×15 torus: it froze",
        "the 32×32 torus for transitions: it stuck",
    }


@pytest.mark.parametrize("asked", [False, True])
def test_a_doubted_temperature_is_listed_and_spoils_a_pass_only_if_it_was_asked_for(sound, asked):
    nothing = Estimate.of(None, None, "no phase settled")
    doubted = ThermalPoint(T=2, ln_z=nothing, energy=nothing, heat_capacity=nothing)
    settings = changed(sound.tn.settings, temperatures=[2, 4] if asked else [])
    evidence = with_tn(sound, thermal=[doubted, *sound.tn.thermal], settings=settings)
    report = assess(evidence)
    assert unsettled(report) == ({"tn-status": "inconclusive"} if asked else {})
    said = [f"{each.subject}: {each.reason}" for each in report.inconclusive]
    said.append(report.checks[0].detail)
    assert sum("T = 2" in text and "no phase settled" in text for text in said) == 1


@pytest.mark.parametrize(("within", "verdict"), [(1.51e-3, "pass"), (1.49e-3, "inconclusive")])
def test_a_job_can_demand_a_narrow_window(sound, within, verdict):
    assert assess(replace(sound, expect=Expect(confirmed_within=within))).verdict == verdict


@pytest.mark.parametrize("within", [0, -1e-3, "wide"])
def test_the_demanded_width_is_a_positive_number(within):
    with pytest.raises(ValueError, match="confirmed_within"):
        Expect(confirmed_within=within)


@pytest.mark.parametrize(
    ("claim", "value", "verdict"),
    [
        ("entropy", "S_TLIAF", "inconclusive"),
        ("entropy", 0.32, "fail"),
        ("entropy_at_least", 0.32, "inconclusive"),
        ("entropy_at_least", 0.326, "fail"),
    ],
)
def test_the_sampled_limit_can_refute_a_claim_without_the_contraction(sound, claim, value, verdict):
    evidence = replace(planted(sound, None, "no sector settled"), expect=Expect(**{claim: value}))
    assert check_named(evidence, f"expect-{claim.replace('_', '-')}").verdict == verdict


def test_cylinders_narrow_the_window_and_fail_what_the_sampler_would_allow(sound):
    evidence = with_cylinders(sound, (0.3231, 1e-4))
    window = assess(evidence).confirmed
    assert (window.low, window.high) == pytest.approx((0.3230, 0.3232))
    assert window.by == (SAMPLED, CYLINDERS)
    assert unsettled(assess(planted(evidence, 0.3225))) == {CYLINDERS: "fail"}
    assert unsettled(assess(planted(evidence, 0.3235))) == {CYLINDERS: "fail"}


@pytest.mark.parametrize("poorer", [(0.30, 1e-5), (0.32, 2.5e-3), (0.31, 0.1, "too few widths")])
def test_a_direction_that_misses_the_richest_sector_does_not_cut_the_window(sound, poorer):
    report = assess(with_cylinders(with_mc(sound, limit=None), poorer, (0.3231, 1e-3)))
    assert (report.verdict, report.confirmed.by) == ("pass", (CYLINDERS,))
    assert (report.confirmed.low, report.confirmed.high) == pytest.approx((0.3221, 0.3241))


@pytest.mark.parametrize("sign", ["an untrusted direction", "the period"])
def test_cylinders_only_limit_from_below_if_a_richer_sector_may_not_fit(sound, sign):
    evidence = with_mc(sound, limit=None)
    if sign == "the period":
        sectors = [changed(sector, cells=4) for sector in sound.tn.sectors]
        evidence = with_tn(with_cylinders(evidence, (0.31, 1e-4)), sectors=sectors)
    else:
        evidence = with_cylinders(evidence, (0.31, 1e-4), (0.33, 1e-2, "too few widths"))
    assert (assess(evidence).verdict, assess(evidence).confirmed) == ("pass", None)
    assert check_named(evidence, CYLINDERS).verdict == "skipped"  # the engine enforces that side
    assert check_named(planted(evidence, 0.309), CYLINDERS).verdict == "fail"


@pytest.mark.parametrize(
    ("on_cylinders", "expected"),
    [
        (0.32, {"confirmed-window": "inconclusive"}),
        (0.33, {"confirmed-window": "fail", CYLINDERS: "fail"}),
    ],
)
def test_windows_that_contradict_each_other_confirm_nothing(sound, on_cylinders, expected):
    report = assess(with_cylinders(sound, (on_cylinders, 1e-4)))
    assert (report.confirmed, unsettled(report)) == (None, expected)


@pytest.mark.slow
def test_a_false_proof_of_zero_entropy_is_refuted_by_a_local_move(archived):
    evidence = with_limit(archived, entropy=Estimate.of(None, None, "it froze"))
    report = assess(with_tn(evidence, entropy=Estimate.of(0, 0), cylinders=()))
    assert (report.confirmed, unsettled(report)) == (None, {"zero-entropy": "fail"})


@pytest.mark.slow
def test_stacked_rows_are_many_but_differ_by_no_local_move(tmp_path):
    model = Model(lattice="square", J=[2, 1])
    tn.engine.solve(model, TnSettings(tori=[4]), folder=tmp_path)
    mc.engine.solve(model, McSettings(sizes=[4], thermalization=200, steps=2000), folder=tmp_path)
    report = assess(evidence := Evidence.read(tmp_path))
    assert len(evidence.ground_states[4]) > 10
    assert report.verdict == "pass"
    assert dict(report.confirmed) == {"low": 0, "high": 0, "by": ("zero-entropy",)}


@pytest.mark.parametrize(
    ("size", "spins", "moves"),
    [
        (4, [(0, 0), (-1, 0), (0, -1)], [3]),
        (4, [(0, 0), (1, 0), (2, 0), (3, 0), (1, 2)], [1]),
        (((4, 0), (1, 3)), [(0, 0), (0, 1), (0, 2)], [3]),
        (((4, 0), (1, 3)), [(0, 0), (0, 1), (0, 2), (1, 2)], []),
        ((1, 4), [(0, 0)], []),
    ],
)
def test_a_move_is_local_only_if_it_does_not_wind(size, spins, moves):
    torus = Torus.of(Model(lattice="square", J=[1]), size)
    states = np.zeros((2, torus.sites), np.uint8)
    states[1, torus.index([(x, y, 0) for x, y in spins])] = 1
    assert list(local_moves(torus, states)) == moves


@pytest.mark.parametrize("every", [1, 2, 4])
def test_the_error_of_ln_z_covers_the_quadrature_on_exact_energies(sound, every):
    [size] = sound.sizes()
    levels, points = spectrum(size.torus), []
    for point in size.mc.thermal[::every]:
        exact = levels.thermal(point.T)
        fields = {name: Estimate.of(exact[name], 0) for name in ("energy", "heat_capacity")}
        points.append(changed(point, **fields))
    size = replace(size, mc=changed(size.mc, thermal=points))
    for point in points:
        found, bound = sampled_ln_z(size, point)
        assert abs(found.value - levels.thermal(point.T)["ln_z"]) <= bound < 0.02 * every**3


def test_the_largest_torus_has_the_exact_ln_z_of_the_plane(archived):
    def integrand(p, q):  # Wannier's, at T = 4
        a, b = math.cosh(0.5), math.sinh(0.5)
        return math.log(a**3 - b**3 + b * (math.cos(p) + math.cos(q) + math.cos(p + q)))

    exact = math.log(2) + dblquad(integrand, 0, 2 * math.pi, 0, 2 * math.pi)[0] / (8 * math.pi**2)
    row = check_named(archived, "thermal-infinite").rows[0]
    assert (row.label, row.outcome) == ("15×15 ln Z at T = 4", "agrees")
    assert abs(row.found.value - exact) < 3 * row.found.error < 3e-3


@pytest.mark.parametrize(
    ("name", "shift"), [("ln_z", 0.01), ("energy", 0.05), ("heat_capacity", 0.1)]
)
@pytest.mark.slow
def test_a_wrong_thermal_contraction_fails_against_the_largest_torus(archived, name, shift):
    [point] = archived.tn.thermal
    wrong = changed(point, **{name: Estimate.of(getattr(point, name).value + shift, 1e-8)})
    assert unsettled(assess(with_tn(archived, thermal=[wrong]))) == {"thermal-infinite": "fail"}


@pytest.mark.slow
def test_a_large_torus_out_of_equilibrium_gives_way_to_the_next(archived):
    *colder, hottest = archived.limit.sizes[-1].thermal
    stuck = changed(hottest, energy=hottest.energy.doubted("the runs disagree"))
    evidence = with_largest(archived, thermal=[*colder, stuck])
    assert check_named(evidence, "thermal-infinite").rows[0].label == "9×9 ln Z at T = 4"


@pytest.mark.parametrize(("part", "shift"), [("integrals", 0.15), ("entropy", 0.05)])
def test_a_heat_capacity_that_does_not_add_up_on_the_largest_torus_fails(sound, part, shift):
    record = getattr(sound.limit.sizes[-1], part)
    wrong = Estimate.of(record.heat_capacity.value + shift, record.heat_capacity.error)
    evidence = with_largest(sound, **{part: changed(record, heat_capacity=wrong)})
    assert unsettled(assess(evidence)) == {"limit-integrals": "fail"}


def test_what_the_doubted_temperatures_contribute_to_the_integrals_is_not_held_against_them(sound):
    largest = sound.limit.sizes[-1]
    stuck = [
        changed(point, heat_capacity=point.heat_capacity.doubted("stuck" * (point.T < 2)))
        for point in largest.thermal
    ]
    short = changed(largest.integrals, heat_capacity=Estimate.of(0.85, 0.01, "stuck"))
    assert assess(with_largest(sound, integrals=short)).verdict == "fail"
    assert assess(with_largest(sound, integrals=short, thermal=stuck)).verdict == "pass"


def test_a_large_torus_below_the_bound_fails(sound):
    assert unsettled(assess(with_largest(sound, lowest_energy=-1.01)))["energy-bound"] == "fail"


@pytest.mark.parametrize(
    ("before", "verdict"),
    [
        ((0.3245, 1e-3), "pass"),
        ((0.33, 1e-3), "fail"),
        ((0.33, 1e-3, "froze"), "pass"),
        (0, "pass"),
    ],
)
@pytest.mark.slow
def test_a_baseline_holds_the_limit_if_it_has_a_trusted_one(sound, before, verdict):
    old = with_limit(sound, entropy=Estimate.of(*before)) if before else with_mc(sound, limit=None)
    assert check_named(replace(sound, baseline=old), "baseline").verdict == verdict


def test_one_doubt_of_the_sampler_is_one_concern(sound):
    [size] = sound.mc.sizes
    doubted = changed(size.entropy, **{way: e.doubted("too few trips") for way, e in size.entropy})
    [concern] = concerns(assess(with_mc(sound, sizes=[changed(size, entropy=doubted)])))
    assert [check.name for check in concern.checks] == ["mc-status"]
    assert {check.name for check in concern.consequences} >= {"entropy-vs-count", "coverage"}
    assert "enumeration" in {check.name for check in concern.consequences}


def test_the_window_is_plotted_and_exported_with_every_torus(sound):
    legend = {text.get_text() for text in entropy_against_size(sound).legends[0].get_texts()}
    assert legend >= {"contraction", "confirmed window", "sampled limit", "sampled: large tori"}
    content = tables(sound, assess(sound))["entropy.csv"].decode()
    rows = {(row["source"], row["size"]): row for row in csv.DictReader(io.StringIO(content))}
    assert rows["limit reweighting", "15x15"]["sites"] == "225"
    assert float(rows["confirmed", "infinite"]["error"]) == pytest.approx(1.5e-3)


def test_a_printed_window_is_never_narrower_than_the_true_one():
    assert str(Window(0.10619, 0.10911)) == "0.1061 to 0.1092"
