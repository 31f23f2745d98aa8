"""Files of measurements of wear. All the data is synthetic."""

import json

import pytest

from service.intake import replies
from service.intake.errors import AmbiguousFileError, InvalidFileError, InvalidReadingError
from tests.intake.helpers import answered, read

PATHS = {"A": [(0, -0.1), (100, 1.2), (200, 2.1)], "B": [(0, 0.1), (200, 3.4)]}
LONG = "Unit,Hours,Wear|A,0,-0.1|A,100,1.2|A,200,2.1|B,0,0.1|B,100,|B,200,3.4"
OVENS = "Unit,Hours,Wear,Oven|" + "|".join(
    f"{unit},{time},{time * heat / 1000 + unit / 10},{heat}"
    for heat in (60, 80)
    for unit in (1, 2)
    for time in (0, 10, 20)
)


def reply_to(lines, needs=None, **reading):
    return json.loads(replies.data_reply(read(lines.replace("|", "\n"), needs, **reading)))


def paths(reply):
    found = {}
    for each in reply["data"]["measurements"]:
        found.setdefault(each.get("unit"), []).append((each["time"], each["value"]))
    return found


def codes(reply):
    return [each["code"] for each in reply["warnings"]]


@pytest.mark.parametrize(
    ("lines", "is_stated"),
    [
        (LONG, False),
        (LONG.replace(",", ";").replace(".", ",").replace("-", "\N{MINUS SIGN}"), False),
        ("value,time,Laser|-0.1,0,A|0.1,0,B|1.2,100,A|NA,100,B|2.1,200,A|3.4,200,B", False),
        (LONG.replace("Wear", "mm"), True),
        ("Hours,A,B|0,-0.1,0.1|100,1.2,|200,2.1,3.4", False),
        ("Unit,0,100,200|A,-0.1,1.2,2.1|B,0.1,,3.4", True),
        ("Specimen,0 h,100 h,200 h|A,-0.1,1.2,2.1|B,0.1,,3.4", True),
    ],
)
def test_every_layout_gives_the_same_measurements_and_so_does_its_echo(lines, is_stated):
    reply = reply_to(lines)
    assert paths(reply) == PATHS
    assert codes(reply) == ["assumed_reading"] * is_stated + ["needs_failure_level"]
    assert reply["warnings"][-1]["remedies"][0]["kind"] == "degradation"
    again = reply_to(lines, **reply["reading"])
    assert (again["data"], codes(again)) == (reply["data"], ["needs_failure_level"])
    assert reply_to(json.dumps(reply["data"]))["data"] == reply["data"]


def test_numbers_may_name_the_units_of_a_wide_table():
    reply = reply_to("Hours,101,102,103|0,0.1,0.2,0.1|50,1.1,1.5,0.9|100,2.2,3.1,1.7")
    assert paths(reply)["102"] == [(0, 0.2), (50, 1.5), (100, 3.1)]


def test_a_destructive_test_names_no_unit_and_keeps_its_conditions():
    rows = [(time, 80 - time * heat / 20, heat) for heat in (50, 70) for time in (0, 2, 4)]
    lines = "No,Weeks,Strength,Celsius|" + "|".join(
        f"{index},{time},{value},{heat}" for index, (time, value, heat) in enumerate(rows, 1)
    )
    assert reply_to(lines)["data"]["measurements"] == [
        {"time": time, "value": value, "conditions": {"Celsius": heat}}
        for time, value, heat in rows
    ]


def test_units_that_are_numbered_anew_in_each_oven_are_kept_apart():
    reply = reply_to(OVENS)
    assert sorted(paths(reply)) == ["1 (60)", "1 (80)", "2 (60)", "2 (80)"]
    assert reply_to(OVENS, **reply["reading"])["data"] == reply["data"]
    assert sorted(paths(reply_to(OVENS, ignore=["Oven"]))) == ["1", "2"]
    for content in (OVENS, json.dumps(reply["data"])):
        assert sorted(paths(reply_to(content, where={"Oven": [80]}))) == ["1 (80)", "2 (80)"]


@pytest.mark.parametrize(
    "lines",
    [
        "Hours,Thickness|0,1.5|0,2.5|340,1.1|120,2.6|565,1.9|910,2.2",
        "Hours,Thickness|100,1.5|100,1.6|200,2.1|200,2.2|300,2.9|300,3.1",
        "Machine,Cycles,Thickness|A,930,3.1|A,120,1.1|A,450,2.0|B,777,2.9|B,210,1.2|B,505,2.2",
        "Unit,Hours,Wear,Status|A,100,1.5,F|A,200,2.5,F|A,300,3.5,S|B,100,1.1,F|B,200,2.6,S",
        "Cycles to failure,Crack length|100,1.5|200,2.5|300,3.5|400,4.1",
        "Unit,Hours,Cost|A,120,50.5|A,340,80.5|B,95,20.5|B,565,99.5",
    ],
)
def test_lifetimes_beside_figures_stay_lifetimes(lines):
    assert "measurements" not in reply_to(lines)["data"]


def test_weak_evidence_is_offered_and_a_model_of_degradation_takes_it():
    lines = "Hours,Gap|100,1.5|100,1.6|200,2.1|200,2.2|300,2.9|300,3.1"
    remedy = reply_to(lines)["warnings"][0]["remedies"][0]
    wanted = reply_to(lines, **answered({}, remedy["reading"]))["data"]
    assert len(wanted["measurements"]) == 6
    assert reply_to(lines, {"has_wear": True})["data"] == wanted


def test_two_measured_quantities_are_asked_about():
    lines = "Unit,Hours,Wear,Drift|A,0,0.1,5.1|A,9,1.2,6.2|A,18,2.3,7.3|B,0,0.2,5.2|B,9,1.5,6.6"
    with pytest.raises(AmbiguousFileError) as asked:
        reply_to(lines)
    assert [x.reading["columns"]["value"] for x in asked.value.choices[:2]] == ["Wear", "Drift"]


@pytest.mark.parametrize(
    ("old", "new", "place"),
    [("1.2", "<1.2", (3, 3)), ("A,100", "A,", (3, 2)), ("B,200", ",200", (7, 1))],
)
def test_a_bad_cell_is_named(old, new, place):
    with pytest.raises(InvalidFileError) as fault:
        reply_to(LONG.replace(old, new), columns={"value": "Wear"})
    assert (fault.value.row, fault.value.column) == place


def test_measurements_take_no_part_of_a_lifetime():
    with pytest.raises(InvalidReadingError, match="population"):
        reply_to(LONG, columns={"value": "Wear"}, population=10)
