from fractions import Fraction

import numpy as np
import pytest

from compare.comparison import Comparison, Operand, PendingCheck, exact
from compare.verdict import judge


def verdict_of(*comparisons, cross_check=True):
    pending = PendingCheck("x", "rule", list(comparisons), "low", "high", cross_check=cross_check)
    return judge("", [pending], 31)


def noisy(value, sigma, **options):
    doubt = options.pop("doubt", None)
    return Comparison("x", Operand(value, "", sigma=sigma, doubt=doubt), exact(0), **options)


@pytest.mark.slow
def test_false_alarms_are_controlled_over_the_whole_report():
    rng = np.random.default_rng(1)
    reports = [
        judge(
            "",
            [
                PendingCheck("enumeration", "", [noisy(x, 1) for x in rng.standard_t(31, count)])
                for count in (1, 3, 9, 40)
            ],
            31,
        )
        for _ in range(500)
    ]
    assert sum(report.verdict == "fail" for report in reports) <= 5


@pytest.mark.parametrize(
    ("comparison", "verdict"),
    [
        (noisy(2, 1), "pass"),
        (noisy(6, 1), "fail"),
        (noisy(6, 1, relation="≥"), "pass"),
        (noisy(-6, 1, relation="≥"), "fail"),
        (noisy(6, 1, slack=4), "pass"),
        (noisy(0, 1, resolution=2), "inconclusive"),
        (noisy(60, 1, resolution=2), "fail"),
        (noisy(60, 1, resolution=2, relation="≥"), "pass"),
        (noisy(0, 1, doubt="too warm"), "inconclusive"),
        (noisy(60, 1, doubt="too warm"), "inconclusive"),
        (noisy(0, 1, resolution=2, weight="optional"), "inconclusive"),
        (noisy(60, 1, weight="shown"), "inconclusive"),
        (noisy(0, 1, weight="enforced"), "inconclusive"),
        (noisy(6, 1, weight="enforced"), "fail"),
        (noisy(0, 1, resolution=5), "pass"),
        (noisy(0, 1, resolution=5, slack=4), "inconclusive"),
        (Comparison("count", exact(10**400 + 1), exact(10**400)), "fail"),
        (Comparison("e", exact(Fraction(1, 3)), exact(Fraction("0.33333333333333333333"))), "fail"),
    ],
)
def test_one_comparison_gives_the_verdict_its_numbers_deserve(comparison, verdict):
    assert verdict_of(comparison).verdict == verdict


def test_an_optional_point_that_cannot_tell_does_not_block_the_others():
    assert verdict_of(noisy(0, 1), noisy(0, 9, resolution=2, weight="optional")).verdict == "pass"


def test_the_advice_follows_the_sign_even_when_the_estimate_is_untrusted():
    assert verdict_of(noisy(9, 1)).checks[0].advice == "high"
    assert verdict_of(noisy(-9, 1, doubt="drift")).checks[0].advice == "low Not trusted: drift."


def test_no_pass_without_a_cross_check():
    assert verdict_of(noisy(0, 1), cross_check=False).verdict == "inconclusive"


def test_a_cross_check_that_is_inconclusive_covers_nothing():
    coverage = verdict_of(noisy(0, 1, doubt="too warm")).checks[-1]
    assert (coverage.verdict, coverage.advice) == ("inconclusive", "Not trusted: too warm.")


def test_a_condition_is_not_counted_among_the_checks_that_passed():
    compared = PendingCheck("x", "", [noisy(0, 1)], cross_check=True)
    report = judge("", [PendingCheck("status", "", passed="It ran."), compared], 31)
    assert report.summary.startswith("1 checks passed")


def test_only_a_narrow_failure_of_sampled_numbers_is_said_to_be_possible_by_chance():
    def blames_chance(*comparisons):
        check = verdict_of(*comparisons).checks[0]
        assert check.verdict == "fail"
        return "by chance" in check.advice

    assert blames_chance(noisy(4, 1))
    assert not blames_chance(noisy(6, 1))
    assert not blames_chance(noisy(4, 1), noisy(1e-6, 0))
