"""Repair logs as histories, and serial numbers as names. All the data is synthetic."""

import json

import numpy as np
import pytest

from schemas.data import Data
from service.analysis.request.data import observations
from service.intake import replies
from service.intake.errors import AmbiguousFileError, FileError
from tests.intake.helpers import read, spelled, units, values
from tests.intake.test_layouts import text
from tests.intake.test_repairs import LOG, NEW, OLD

ASKED = {"repairs": "histories"}
FLEET = "A 760|B 100 660|C 320 650 670"
TIED = "A 760|B 100 100 660|C 320 650 670"


def histories(lines, needs=None, **reading):
    """As "A 5 9@2x3*4": a name, a repair, an age; and an entry, a count and untimed repairs.

    The reply's JSON, and its reading, must each give the same data again.
    """
    found = read(text(lines), needs, **reading)
    data = replies.as_data(found)
    assert replies.as_data(read(text(lines), **found.how.reading.model_dump())) == data
    assert replies.as_data(read(json.dumps(data))) == data
    own, sent = found.observations(), observations(Data.model_validate_json(json.dumps(data)))
    assert np.array_equal(own.records, sent.records)
    assert np.array_equal(own.running, sent.running)
    marks = {"entry": ("@", 0), "count": ("x", 1), "untimed_repairs": ("*", 0)}
    return "|".join(
        " ".join([each.get("unit", "?"), *(f"{x:g}" for x in [*each["repairs"], each["age"]])])
        + "".join(f"{mark}{each[x]:g}" for x, (mark, usual) in marks.items() if each[x] != usual)
        for each in data["histories"]
    )


def said(lines, needs=None, **reading):
    return " ".join(each.message for each in read(text(lines), needs, **reading).warnings)


@pytest.mark.parametrize(
    ("lines", "wanted"),
    [
        (
            "unit,time,event|A,760,end|B,100,repair|B,660,end|C,650,repair|C,320,repair|C,670,end",
            FLEET,
        ),
        ("Pump,Hours,Type|A,760,End of test|B,660,End of test|B,100,Failure", "A 760|B 100 660"),
        (
            "unit,age,event|A,50,start|A,70,repair|A,90,end|A,200,start|A,300,end",
            "A 70 90@50|A 300@200",
        ),
        ("unit,age,event,qty|B,100,repair,2|B,660,end,0|D,5,end,3", "B 100 100 660|D 5x3"),
        ("Unit,Age at repair,Current age|A,,760|B,100,660|C,320,670|C,650,670", FLEET),
        ("Unit,Repair ages,Age|A,,760|B,100; 100,660|C,320; 650,670", TIED),
        ('Unit,Repairs,End|A,[],760|B,[100],660|C,"[320, 650]",670', FLEET),
        ("Unit,Repair 1,Repair 2,End age|A,,,760|B,100,,660|C,320,650,670", FLEET),
        ("Unit,Hours,1st failure,2nd failure|A,760,,|B,660,100,|C,670,320,650", FLEET),
        ("Unit,Repair 1,Repair 2,Repair 3|A,760+,,|B,100,660+,|C,320,650,670+", FLEET),
        ("Kiln,Age at repair,Current age|A,,760|B,100,660|C,320,670|C,650,670", FLEET),
        ("ID,Unit,Age at repair,Current age|1,A,,760|2,B,100,660|3,C,320,670|4,C,650,670", FLEET),
        ("Unit,TBF 2,TBF 1,Repair cost,End|A,,,,760|B,,100,9,660|C,330,320,7,670", FLEET),
        (
            "Unit,Date,Event|A,2024-01-01,installed|A,2024-01-04,repair|A,2024-01-09,end"
            "|B,2024-01-07,end|B,2024-01-05,installed",
            "A 3 8|B 2",
        ),
        ("Repair 1,Repair 2,End|100,,660|320,650,670", "? 100 660|? 320 650 670"),
        (
            "Unit,TBF,Event|A,760,end|B,100,repair|B,560,end|C,320,repair|C,330,repair|C,20,end",
            FLEET,
        ),
        (
            "Unit,Installed,Repair date,Last seen|A,2024-01-01,,2024-01-09"
            "|B,2024-02-01,2024-02-03,2024-02-08|B,2024-02-01,2024-02-05,2024-02-08",
            "A 8|B 2 4 7",
        ),
        ("unit,time,repairs|1,94.3,5|2,15.7,1|3,62.9,0", "1 94.3*5|2 15.7*1|3 62.9"),
        ("Pump,Exposure hours,Failures|P1,8100,4|P2,1250,1", "P1 8100*4|P2 1250*1"),
        ("From,To,Repairs,Systems|0,50,9,4|50,120,5,3", "? 50x4*9|? 120@50x3*5"),
    ],
)
def test_what_can_only_be_a_log_is_read_unasked_and_in_silence(lines, wanted):
    assert histories(lines) == wanted
    assert said(lines) == ""


@pytest.mark.parametrize(
    ("lines", "reading", "wanted", "assumed"),
    [
        (LOG.replace("E1", "A").replace("E2", "B").replace("E3", "C"), {}, FLEET, ""),
        ("System,Time,Event|A,0,S|A,5,F|A,9,E|B,2,S|B,7,E", {}, "A 5 9|B 7@2", ""),
        ("System,Time,Event|A,5,F|A,9,E|B,7,E", {}, "A 5 9|B 7", ""),
        (
            "Unit,Hours,Repairs|A,760,0|B,100,2|B,660,0|C,320,1|C,650,1|C,670,0",
            {},
            TIED,
            "row's age",
        ),
        (
            "No,Pump A,Pump B|1,100,320|2,,650|End,660,670",
            {},
            "Pump A 100 660|Pump B 320 650 670",
            "Each column",
        ),
        ("A,B,C|760+,100,320|,660+,650|,,670+", {}, FLEET, "Each column"),
        ("Cumulative hours|5|9|20", {"watched_until": 30}, "? 5 9 20 30", ""),
        ("5, 9, 20, 31, 44", {}, "? 5 9 20 31 44 44", "watched no longer"),
        (
            "Time between failures|5|0.1|0.2",
            {"watched_until": 5.3},
            "? 5 5.1 5.3 5.3",
            "one unit's",
        ),
        ("unit,age|A,5|A,9|B,7", {}, "A 5 9 9|B 7 7", 'row is 3, of the unit "A"'),
        ("unit,age|A,5|A,9|B,7|B,8+", {"watched_until": 12}, "A 5 9 12|B 7 8", ""),
        (
            "Unit,Installed,Failed on|A,2024-01-01,2024-01-04|A,2024-01-01,2024-01-06"
            "|B,2024-01-03,",
            {"as_of": "2024-01-11"},
            "A 3 5 10|B 8",
            "",
        ),
        ("Hours,Failures|50,9|120,5|200,0", {}, "? 50*9|? 120@50*5|? 200@120", "end of a period"),
        ("Hours,Cumulative failures|50,9|120,14", {}, "? 50*9|? 120@50*5", "end of a period"),
        ("Pump,Hours,Failures|P1,8100,4|P2,1250,0", {}, "P1 8100*4|P2 1250", "exposure"),
        (
            "Site,Total hours,Failures,Pumps|x,800,4,4|y,90,2,3",
            {},
            "? 200x4*4|? 30x3*2",
            "between them",
        ),
        ("Site,Hours,Failures,Pumps|x,800,4,4|y,90,2,3", {}, "? 800x4*4|? 90x3*2", "each of"),
        ("Pump,Hours,Failures|P,80,4|P,30,2", {}, "P 80*4|P 110@80*2", "follow each other"),
        ("Phase,Hours,Failures|1,80,4|2,30,2", {}, "? 80*4|? 110@80*2", "follow each other"),
        ("Unit,T1,T2,T3,End|a,1,5,9,20|b,7,,,30", {}, "a 1 5 9 20|b 7 30", ""),
        ("a,b|80,4|30,2", {"columns": {"exposure": "a", "failures": "b"}}, "? 80*4|? 30*2", ""),
    ],
)
def test_a_log_that_is_asked_for_says_what_it_assumed(lines, reading, wanted, assumed):
    assert histories(lines, **ASKED, **reading) == wanted
    message = said(lines, **ASKED, **reading)
    assert assumed in message if assumed else not message


@pytest.mark.parametrize(
    "lines",
    [LOG, "Cumulative hours|5|9|20|31", "Pump A,Pump B|100,320|400,650|470,800"],
)
def test_histories_are_the_first_offer_for_what_may_be_a_log(lines):
    try:
        offer = read(text(lines)).warnings[0].remedies[0].reading.model_dump()
    except AmbiguousFileError as question:
        offer = question.choices[0].reading
    assert offer["repairs"] == "histories"
    assert read(text(lines), **offer).log


@pytest.mark.parametrize(
    ("lines", "reading", "row", "words"),
    [
        ("unit,age,event|A,9,end|A,12,repair", {}, 3, 'after the unit "A" was last seen'),
        ("Unit,Repair 1,Repair 2,End|A,5,,9|B,4,12,10", {}, 3, 'the unit "B" a repair'),
        ("Unit,Repair 1,Repair 2,End|A,5,7,9|B,,,|C,1,2,8", {}, 3, "no repair and no age"),
        ("unit,age|A,5|A,9", {"watched_until": 8}, 3, 'the unit "A"'),
        ("unit,age,event|A,0,repair|A,9,end", {}, 2, "'A' has a repair at the age 0"),
        ("Pump,Exposure,Failures|P1,0,4|P2,10,3", {}, 2, "no unit ran"),
        ("From,To,Repairs|0,50,2|,90,3", {}, 3, "no start"),
        ("Unit,From,To,Repairs|A,0,50,2|A,40,90,3", {}, 3, "overlap"),
    ],
)
def test_a_fault_names_its_row(lines, reading, row, words):
    with pytest.raises(FileError, match=words) as fault:
        read(text(lines), **ASKED, **reading)
    assert fault.value.row == row


@pytest.mark.parametrize(
    "lines",
    [
        "Unit,Lifetime,Repairs|A,900,2|B,210,0|C,640,3",
        "Unit,Hours,Repairs|A,900+,2|B,210,0|C,640,3",
        "Unit,Hours,Status,Repairs|A,900,S,2|B,210,F,0|C,640,F,3",
        "Unit,Life,Failure 1,Failure 2|A,900,2,3|B,210,1,|C,640,3,4",
        "Unit,Hours,Repair hours|A,900,2|B,210,5|C,640,3",
    ],
)
def test_lifetimes_beside_a_word_for_repairs_are_no_log(lines):
    assert read(text(lines)).log is None


def test_a_change_of_conditions_starts_another_history_of_the_unit():
    lines = "unit,age,event,oil|A,5,repair,x|A,9,repair,y|A,12,end,y|B,7,end,x"
    assert histories(lines, columns={"conditions": ["oil"]}) == "A 5 5|A 9 12@5|B 7"
    assert histories(lines, where={"oil": ["x"]}) == "A 5 5|B 7"


def test_a_json_file_keeps_its_histories_beside_its_records_and_chooses_among_both():
    rows = [{"unit": x, "conditions": {"site": x.lower()}} for x in "ABAB"]
    data = {
        "records": [rows[0] | {"lower": 3, "unit": "R"}, rows[1] | {"lower": 4, "unit": "S"}],
        "histories": [
            rows[2] | {"repairs": [1, 2], "age": 5},
            rows[3] | {"repairs": [6], "age": 7},
        ],
    }
    kept = replies.as_data(read(json.dumps(data), where={"site": ["b"]}))
    assert [(x["unit"], x["lower"], x["conditions"]) for x in kept["records"]] == [
        ("S", 4, {"site": "b"})
    ]
    assert [(x["unit"], x["repairs"]) for x in kept["histories"]] == [("B", [6])]


@pytest.mark.parametrize(("repairs", "wanted"), [("as_old", OLD), ("as_new", NEW)])
def test_a_model_with_repairs_reads_a_log_as_histories_of_the_same_lives(repairs, wanted):
    observed = read(text(LOG), {"repairs": repairs}).observations()
    assert observed.log
    assert units(observed.under(repairs)) == spelled(wanted)


@pytest.mark.parametrize(
    ("lines", "needs", "wanted"),
    [
        ("Hours,Status|5,F|9,S|7,S", {}, "5 9+ 7+"),
        ("Serial,Hours,Status|a,5,F|b,9,S", {}, "5 9+"),
        # Histories can hold neither a replacement of a working unit, nor modes.
        ("unit,age,status|a,3,S|a,5,F|a,9,S", {}, "3+ 2 4+"),
        ("unit,age,mode|a,3,leak|a,5,wear|a,9,", {"has_modes": True}, "3 2 4+"),
    ],
)
def test_a_model_with_repairs_gets_records_where_there_are_no_histories(lines, needs, wanted):
    found = read(text(lines), {"repairs": "as_new", **needs})
    assert (found.log, units(found)) == (None, spelled(wanted))


def test_the_data_section_counts_units_and_repairs_and_shows_histories():
    about, first = replies.sections(read(text(LOG), **ASKED), "")
    assert about.sentences == ["3 units, with 3 repairs."]
    assert "320; 650" in first.model_dump_json()


def test_serial_numbers_name_the_records_only_on_request_and_are_no_condition():
    content = text("No,Serial,Hours,Status|1,007,5,F|2,012,9,S|3,,7,S")
    for reading in ({}, {"columns": {"unit": "Serial"}}):
        plain = json.loads(replies.data_reply(read(content, **reading)))
        assert plain["data"] == {"failures": [5], "right_censored": [9, 7], "records": []}
        (offer,) = plain["offers"]
        named = read(content, **offer["reading"] | reading)
        assert values(named.units) == ["007", "012", None]
    reply = json.loads(replies.data_reply(named))
    assert [each.get("unit") for each in reply["data"]["records"]] == ["007", "012"]
    assert (reply["conditions"], reply["offers"], reply["warnings"]) == ([], [], [])
    assert read(content, keep_names=True, ignore=["Serial"]).units is None
