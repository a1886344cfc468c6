import math

import pytest
from GTC import ureal

from app.errors import InvalidInput
from app.stats.nordtest import CrmResults, PtRound, Recoveries, nordtest

CRM = CrmResults(mean=51, reference=50, u_reference=0.5, s_pct=3, n=9)
ROUNDS = [
    PtRound(assigned=10, result=10.4, s_pct=8, labs=25, robust=True),
    PtRound(assigned=20, result=19.4, s=1.2, labs=36),
]


def codes(result):
    return [warning.code for warning in result.warnings]


def test_one_crm_agrees_with_a_gtc_budget():
    expected = sum(ureal(0, u) for u in (2.5, 2, 3 / math.sqrt(9), 1))
    result = nordtest(u_rw_pct=2.5, crm=[CRM])
    assert (result.u_pct, result.expanded_pct, result.u) == (pytest.approx(expected.u), 2 * result.u_pct, None)


def test_several_crms_drop_the_term_for_their_mean():
    other = CrmResults(mean=86, reference=100, u_reference=3)
    result = nordtest(u_rw_pct=1, crm=[CRM, other])
    assert (result.rms_bias_pct, result.u_reference_pct, result.u_bias_pct**2) == pytest.approx((10, 2, 104))


def test_pt_rounds_by_hand():
    result = nordtest(u_rw_pct=3, pt=ROUNDS)
    assert (result.rms_bias_pct**2, result.u_reference_pct) == pytest.approx(((16 + 9) / 2, (2 + 1) / 2))
    assert codes(result) == ["few_pt_rounds"]


def test_absolute_terms_agree_with_relative_ones_at_one_level():
    crm = CrmResults(mean=50, reference=50, u_reference=0.5, s_pct=3, n=9)
    absolute = nordtest(u_rw=1, s_duplicates=0.5, crm=[crm])
    assert absolute.u == pytest.approx(nordtest(u_rw_pct=2, s_duplicates_pct=1, crm=[crm]).u_pct / 2)
    assert absolute.u_pct is None


def test_absolute_terms_ignore_a_shift_of_the_scale():
    results = [nordtest(u_rw=0.1, pt=[PtRound(assigned=at, result=at + 0.2, s=0.4, labs=16)]).u for at in (0, -40)]
    assert results == pytest.approx([math.sqrt(0.06)] * 2)


def test_crms_come_first_and_larger_evidence_is_flagged():
    evidence = {"crm": [CRM], "recovery": Recoveries(values_pct=(90,) * 6, u_spike_pct=0)}
    result = nordtest(u_rw_pct=1, **evidence)
    assert (result.bias_from, codes(result), len(result.bias_estimates)) == ("crm", ["bias_sources_differ"], 2)
    assert nordtest(u_rw_pct=1, bias_from="recovery", **evidence).u_bias_pct == pytest.approx(10)


def test_missing_evidence_is_never_silent():
    assert codes(nordtest(u_rw_pct=1)) == ["no_bias_evidence"]
    assert codes(nordtest(u_rw_pct=1, pt=[PtRound(assigned=10, result=11)] * 6)) == ["no_reference_uncertainty"]


@pytest.mark.parametrize(
    ("arguments", "code"),
    [
        ({}, "conflicting_options"),
        ({"u_rw": 1, "u_rw_pct": 1}, "conflicting_options"),
        ({"u_rw_pct": 1, "s_duplicates": 1}, "conflicting_options"),
        ({"u_rw": 1, "recovery": Recoveries(values_pct=(99,))}, "conflicting_options"),
        ({"u_rw_pct": 1, "crm": [CrmResults(mean=1, reference=1)]}, "missing_field"),
        ({"u_rw_pct": 1, "pt": [PtRound(assigned=0, result=1)]}, "zero_reference"),
        ({"u_rw_pct": 1, "crm": [CRM], "bias_from": "pt"}, "no_bias_evidence"),
    ],
)
def test_refusals_name_their_cause(arguments, code):
    with pytest.raises(InvalidInput) as refusal:
        nordtest(**arguments)
    assert refusal.value.code == code
