"""Curved laws, interactions, defective fractions by lot, subpopulations and missions."""

import json
import math
import re
import shlex

import pytest

from service.cli import main
from tests.browser import synthetic

WEIBULL = "--family weibull"


@pytest.fixture
def run(capsys, tmp_path):
    def run(text, flags, command="fit"):
        (path := tmp_path / "lives.csv").write_text(text)
        main([command, str(path), *shlex.split(flags)])
        printed = capsys.readouterr().out
        return json.loads(printed) if "--json" in flags else printed

    return run


@pytest.mark.parametrize(
    ("text", "flags", "parameter"),
    [
        (synthetic.curved_law(), f"{WEIBULL} --stress volts=power", "volts^2"),
        (
            synthetic.interacting(),
            f"{WEIBULL} --stress volts=power --stress load=power",
            "volts*load",
        ),
        (synthetic.defective_lots(), f"{WEIBULL} --defective --group Lot", "defective:Lot=B"),
        (synthetic.weak_and_sound(), WEIBULL, "weak:share"),
    ],
    ids=["curve", "interaction", "defective", "subpopulations"],
)
def test_a_warning_s_flags_can_be_added_to_the_same_command(run, text, flags, parameter):
    printed = run(text, flags)
    assert not re.search(r"[`{]", printed)
    advice = re.findall(r"Try: (.*)", printed)[0]
    reply = run(text, f"{flags} {advice} --json")
    assert parameter in reply["parameters"]
    assert "poor_fit" not in [each["code"] for each in reply["warnings"]]


def test_a_mission_adds_up_its_exposure(run):
    flags = "--family exponential --stress volts=power --reliability 300 --json"
    harsh, mild, mission = (
        run(synthetic.curved_law(), f"{flags} {use}")["quantities"][0]["mle"]["value"]
        for use in ("--at volts=30", "--at volts=15", "--mission 100:volts=30 --at volts=15")
    )
    assert math.log(mission) == pytest.approx(math.log(harsh) / 3 + 2 * math.log(mild) / 3)


def test_the_weak_share_of_new_units_is_the_parameter(run):
    reply = run(synthetic.weak_and_sound(), f"{WEIBULL} --weak-share 0 --json")
    share = reply["parameters"]["weak:share"]["median"]
    assert reply["quantities"][0]["median"] == pytest.approx(share, rel=0.01)
    assert share == pytest.approx(0.25, abs=0.03)


def test_the_automatic_choice_takes_an_effect_on_any_family_s_shape(run):
    reply = run(synthetic.two_lots(), "--group Lot --stress Lot=group:on=sigma --mttf --json")
    assert (reply["model"]["family"], reply["model"]["effects"][1]["on"]) == ("weibull", "shape")


def test_a_law_that_adds_to_mu_is_not_called_a_power_law(run):
    printed = run(synthetic.curved_law(), "--family normal --stress volts=power --curve volts")
    assert "mu linear in its log, degree 2" in printed
    rows = [
        [each + 300 * math.log(80 / volts), volts]
        for volts in (5, 10, 20, 40, 80)
        for each in synthetic.lives(8, 100)
    ]
    text = synthetic.as_csv(["Hours", "volts"], rows)
    reply = run(text, "--family normal --stress volts=linear --json")
    labels = [remedy.get("label") for each in reply["warnings"] for remedy in each["remedies"]]
    assert "Use “volts” as a stress: mu linear in its log" in labels


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--curve volts", "Add --stress volts=LAW"),
        ("--stress volts=power --mission 5:volts=20", "--at volts=VALUE"),
        ("--stress volts=power --at volts=9 --mission 5:amps=2", '--mission names "amps"'),
        ("--stress volts=power --at volts=9 --mission 5:volts=2 --mission 4:volts=3", "--mission"),
        ("--weak-share 5 --age 2", "--age does not apply to --weak-share"),
    ],
)
def test_an_error_speaks_of_flags(run, flags, words):
    with pytest.raises(SystemExit) as ended:
        run(synthetic.curved_law(), f"{WEIBULL} {flags}")
    assert words in ended.value.code
