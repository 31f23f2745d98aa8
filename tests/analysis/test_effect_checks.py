"""`poor_fit` for an effect's law or shape, and `prior_dominates` for a term that may be absent."""

import numpy as np
import pytest
from scipy import special, stats

from harness.audits import effects as audit
from schemas.estimates import EstimateRequest
from schemas.remedies import Remedy
from service.analysis.request.data import observations
from service.cli.flags.messages import worded
from service.core.model.families import FAMILIES
from service.core.numerics.arrays import quietly
from tests.structured import LOT, estimate

VOLTS = {"of": "volts", "kind": "power"}
# Twenty lifetimes that lie on a Weibull's line, at a shape and a scale of 1.
EVEN = -np.log1p(-(np.arange(20) + 0.5) / 20)


def failures(times, mode=None, width=0.0, **conditions):
    extra = {"conditions": conditions} | ({"mode": mode} if mode else {})
    return [{"lower": x / (1 + width), "upper": x * (1 + width), **extra} for x in times]


def at_volts(scales, shapes=(3, 3, 3, 3), **fields):
    rows = zip((10, 20, 40, 80), scales, shapes, strict=True)
    return [x for v, a, b in rows for x in failures(a * EVEN ** (1 / b), volts=v, **fields)]


def warned(records, code="poor_fit", **model):
    reply = estimate({"records": records}, {"family": "weibull", **model})
    return [each for each in reply.warnings if each.code == code]


def offered(warning):
    return [(x.kind, x.effect.model_dump()) for x in warning.remedies]


def departures(records, **model):
    fields = {"data": {"records": records}, "model": {"family": "weibull", **model}}
    request = EstimateRequest.model_validate(fields)
    return audit.departures_of(request.model, observations(request.data))


def test_a_level_off_the_law_is_named_and_groups_mend_it():
    records = at_volts([800, 400, 600, 100])
    (warning,) = warned(records, effects=[VOLTS])
    assert 'the law for "volts"' in warning.message
    assert "at 40, lives are about 3 times" in warning.message
    assert "modes" not in warning.plain
    assert offered(warning)[-1] == ("replace_effect", group := {"of": "volts", "kind": "group"})
    assert not departures(records, effects=[group])


def test_another_law_is_offered_if_it_fits():
    records = at_volts(1000 * np.exp(-np.array([10, 20, 40, 80]) / 15))
    (warning,) = warned(records, effects=[VOLTS])
    assert offered(warning) == [("replace_effect", line := {"of": "volts", "kind": "linear"})]
    assert not departures(records, effects=[line])


@pytest.mark.parametrize(("family", "shape"), [("weibull", "shape"), ("lognormal", "sigma")])
def test_lots_with_unlike_shapes(family, shape):
    records = failures(EVEN ** (1 / 5), lot="A") + failures(EVEN, lot="B")
    (warning,) = warned(records, family=family, effects=[LOT])
    assert 'most at "B" and least at "A"' in warning.message
    assert "a factor of about 5" in warning.message
    assert offered(warning) == [("add_effect", LOT | {"on": shape})]
    assert not departures(records, family=family, effects=[LOT, LOT | {"on": shape}])


def test_a_shape_that_follows_a_stress():
    (warning,) = warned(at_volts([800, 400, 200, 100], [8, 4, 2, 1]), effects=[VOLTS])
    assert "most at 80 and least at 10" in warning.message
    assert offered(warning) == [("add_effect", VOLTS | {"on": "shape"})]


def test_a_fixed_shape_that_may_be_the_cause_is_named_in_the_same_warning():
    records = at_volts([800, 400, 2000, 100], [0.4] * 4)
    (warning,) = warned(records, family="exponential", effects=[VOLTS])
    assert [each.kind for each in warning.remedies][-2:] == ["replace_effect", "free_shape"]


def test_stresses_that_interact():
    cells = [(a, b) for a in (0, 1) for b in (0, 1)]
    records = [x for a, b in cells for x in failures(EVEN ** (1 / 3) * 3 ** (a * b), a=a, b=b)]
    (warning,) = warned(records, effects=[{"of": x, "kind": "linear"} for x in "ab"])
    assert 'separate effects of "a" and "b"' in warning.message


@pytest.mark.parametrize("width", [0, 0.05], ids=["exact", "inspected"])
def test_only_the_mode_at_fault_is_named(width):
    records = at_volts([800, 400, 200, 100], mode="seal", width=width)
    records += at_volts([800, 400, 200, 100], [12, 6, 3, 1.5], mode="wire", width=width)
    found = departures(records, effects=[VOLTS], modes={"seal": {}, "wire": {}})
    assert found[0].tests.component.blueprint.mode == "wire"


@pytest.mark.parametrize("name", [x for x, y in FAMILIES.items() if not y.discrete])
def test_every_family_finds_a_bend_and_only_a_bend(name):
    model = {"family": name, "effects": [VOLTS]}

    def records(scales):
        found = at_volts(scales, [2] * 4)
        if not FAMILIES[name].is_signed:
            return found
        # Effects add to a signed family's lives, as they do to the others' log lives.
        return [x | dict.fromkeys(("lower", "upper"), 9 + np.log(x["lower"])) for x in found]

    assert not departures(records([4, 2, 1, 0.5]), **model)
    first = departures(records([4, 2, 20, 0.5]), **model)[0]
    assert quietly(first.tests.farthest_level)(first).value == 40


def test_for_a_lognormal_the_law_s_test_is_the_classical_f_test():
    x = np.repeat([0.0, 1, 2], 6)
    y = (x == 1) + np.tile(special.ndtri((np.arange(6) + 0.5) / 6), 3) / 2
    records = [one for a, b in zip(x, y, strict=True) for one in failures([np.exp(b + a / 7)], x=a)]
    (found,) = departures(records, family="lognormal", effects=[{"of": "x", "kind": "linear"}])
    line, curve = (np.polyfit(x, y, degree, full=True)[1][0] for degree in (1, 2))
    assert found.p_value == pytest.approx(stats.f.sf((line / curve - 1) * 15, 1, 15), rel=0.03)


def test_sound_data_seldom_warns():
    assert audit.alarms(audit.Design(4, 10, failing=0.6), 60) <= 0.05


def test_an_idle_threshold_gives_the_answer_without_it():
    data, b1 = {"failures": list(1000 * EVEN**0.5)}, [{"kind": "life", "fraction": 0.01}]
    plain = estimate(data, {"family": "weibull"}, quantities=b1).quantities[0].one_sided.lower
    (warning,) = estimate(data, {"family": "weibull", "threshold": True}).warnings
    assert (warning.code, warning.at) == ("prior_dominates", "/model/priors/threshold")
    assert float(warning.message.split("bound of ")[1].split(". ")[0]) == pytest.approx(plain, 0.01)
    assert (warning.remedies[0].kind, warning.remedies[0].parameter) == ("remove_term", "threshold")


def removable(records, **model):
    warnings = warned(records, "prior_dominates", **model)
    return [x.parameter for each in warnings for x in each.remedies if x.kind == "remove_term"]


def test_a_term_that_the_data_shows_or_the_user_believes_is_left_alone():
    assert not removable(failures(1000 + 100 * EVEN), threshold=True)
    assert not removable([*failures(EVEN), {"lower": 50, "count": 30}], defective=True)
    early = [*failures(EVEN[:6]), {"lower": EVEN[6], "count": 14}]
    assert removable(early, defective=True) == ["defective"]
    prior = {"defective": {"kind": "beta", "a": 2, "b": 2}}
    assert not removable(early, defective=True, priors=prior)


def test_each_mode_s_term_is_judged_alone():
    records = failures(EVEN**0.5, "seal") + failures(1 + EVEN / 9, "wire")
    modes = {"seal": {"threshold": True}, "wire": {"threshold": True}}
    assert removable(records, modes=modes) == ["seal:threshold"]


def test_the_prompt_says_which_flag_to_drop():
    remedy = Remedy(kind="remove_term", parameter="seal:threshold")
    assert worded("So.", [remedy]).endswith("without --threshold")
