"""Conditions, and `where`. All the data is synthetic."""

import argparse
import json
import shlex

import pytest

from schemas.files import DataReply
from service.analysis.request.data import observations
from service.cli.flags import reading_flags
from service.intake import replies
from service.intake.errors import FileError
from tests.intake import workbooks
from tests.intake.helpers import described, outcome, read, spelled, values
from tests.intake.test_layouts import text

OVEN = text("Hours,Status,Temp,Lot|120,F,100,A|340,S,100.0,b|560,F,-40,B|700,F,,")


@pytest.mark.parametrize(
    ("lines", "wanted"),
    [
        ("time;v|120;1,5|340;2|560;NA", [1.5, 2, None]),
        ("time;v|120,5;1.500|340;-2|560;", [1500, -2, None]),
        ("time,v|120,100|340,100.0|560,1e2", [100, 100, 100]),
        ("time,v|120,1|340,none|560,zinc", ["1", "none", "zinc"]),
        ("time,v|120,>5|340,5|560,", [">5", "5", None]),
        ("time,failures,suspensions,v|120,1,2,a|340,0,1,b", ["a", "a", "b"]),
    ],
)
def test_a_condition_is_numbers_only_if_all_its_cells_are(lines, wanted):
    assert described(read(text(lines), columns={"conditions": ["v"]}))[0] == {"v": wanted}
    assert isinstance(
        outcome(text(lines), columns={"conditions": [2 + 2 * ("fail" in lines)]}), dict
    )


def test_a_workbooks_numbers_keep_their_spelling_among_names():
    book = workbooks.xlsx({"A": [["time", "a", "b"], [5, 1.5, 1.5], [6, 2, "x"]]})
    found = read(book, columns={"conditions": ["a", "b"]})
    assert described(found)[0] == {"a": [1.5, 2], "b": ["1.5", "x"]}


def test_the_model_names_a_header_which_then_takes_no_other_part():
    content = text("Hours,Cycles,Condition|120,5,hot|340,9,cold")
    found = read(content, {"conditions": ["cycles", "Condition"]}, columns={"conditions": [2]})
    assert described(found)[0] == {"cycles": [5, 9], "Condition": ["hot", "cold"]}
    assert described(read(content, **found.how.reading.model_dump())) == described(found)
    assert (found.how.ignored_columns, found.warnings) == ([], [])


def test_an_echo_from_without_the_model_serves_with_it():
    full = OVEN.replace("700,F,,", "700,F,20,")
    found = read(full, {"conditions": ["Temp"]}, **read(full).how.reading.model_dump())
    assert values(found.observations().conditions["Temp"]) == [100, 100, -40, 20]


def test_an_absent_header_is_refused_with_those_that_exist():
    with pytest.raises(FileError, match=r'"volts".*"Hours", "Status", "Temp", "Lot"'):
        read(OVEN, {"conditions": ["volts"]})


def test_the_reply_carries_conditions_and_reads_back_as_json():
    found = read(OVEN, columns={"conditions": ["Temp", "Lot"]}, exact_labels=True)
    reply = replies.data_reply(found)
    data = DataReply.model_validate_json(reply).data
    assert data.failures == [700]
    assert data.records[1].conditions == {"Temp": 100, "Lot": "b"}
    assert values(observations(data).conditions["Lot"]) == [None, "A", "b", "B"]
    assert json.loads(replies.data_reply(read(reply)))["data"] == json.loads(reply)["data"]
    assert outcome(reply, where={"Lot": ["b"]}) == spelled("340+ 560")


@pytest.mark.parametrize(
    ("where", "wanted"),
    [
        ({"Temp": [100]}, "120 340+"),
        ({"temp": [" 100.00 "]}, "120 340+"),
        ({"Lot": ["B "]}, "340+ 560"),
        ({"4": ["a", ""]}, "120 700"),
        ({"Lot": ["B"], "Temp": ["-40"]}, "560"),
    ],
)
def test_where_keeps_rows(where, wanted):
    assert outcome(OVEN, where=where) == spelled(wanted)


def test_the_other_rows_are_reported():
    how = read(OVEN, where={"Lot": ["B"]}).how
    assert [(x.row, "where" in x.reason) for x in how.skipped_rows] == [(2, True), (5, True)]


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ({"Lot": ["C"]}, 'No row has "C" under "Lot". Choose from "A", "b"'),
        ({"Lot": ["A"], "Temp": [-40]}, "at once"),
        ({"Site": ["A"]}, 'No column is "Site"'),
    ],
)
def test_where_that_matches_nothing_is_refused(where, message):
    with pytest.raises(FileError, match=message):
        read(OVEN, where=where)


@pytest.mark.parametrize("where", [{"Lot": ["A", "Bb"]}, {"Status": ["F"]}])
def test_a_doubtful_choice_is_a_warning(where):
    assert [each.at for each in read(OVEN, where=where).warnings] == ["/reading/where"]


def test_other_rows_give_evidence_but_their_faults_do_no_harm():
    where = {"lot": ["A"]}
    assert outcome(text("time;lot|1.250;A|7,5;B"), where=where) == spelled("1250")
    assert outcome(text("time,lot|120,A|34O,B|560,A"), where=where) == spelled("120 560")
    assert outcome(text("time,failed,lot|9,2,B|8,1,B|7,1,A"), where=where)[0] == "ambiguous_status"


def test_the_flags_spell_the_reading():
    fields = {"columns": {"conditions": ["a b", "c"]}, "where": {"T (°C)": ["-40", "a=b"]}}
    parser = argparse.ArgumentParser()
    reading_flags.add(parser)
    options = parser.parse_args(shlex.split(reading_flags.as_flags(fields)))
    assert reading_flags.reading(options) == fields
