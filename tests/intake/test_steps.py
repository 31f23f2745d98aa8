"""Step stress from a file. All the data is synthetic."""

import json

import pytest
from pydantic import ValidationError

from schemas.estimates import EstimateOptions, EstimateRequest
from service.analysis.routes import estimates
from service.intake import replies
from service.intake.errors import AmbiguousFileError, InvalidFileError
from tests.intake import workbooks
from tests.intake.helpers import answered, read

TIMES = [62, 118, 151, 177, 196, 207, 214, 226, 233, 248, 260, 260]
ROWS = [["Hours", "Status"], *([x, "F" if x < 260 else "S"] for x in TIMES)]
EARLIER = [{"until": 100, "conditions": {"Volts": 25}}, {"until": 200, "conditions": {"Volts": 30}}]
STEPS = [*EARLIER, {"conditions": {"Volts": 35}}]
BY_HAND = [
    {"lower": x, "upper": x if x < 260 else None, "conditions": {"Volts": 35}, "steps": EARLIER}
    for x in TIMES
]
LIVES = "".join(f"{time},{status}\n" for time, status in ROWS)
SCHEDULE = "Until,Volts\n100,25\n200,30\n,35\n"


def reply(content, **reading):
    """The reading that it gives must read the same data again."""
    found = json.loads(replies.data_reply(read(content, **reading)))
    assert (
        json.loads(replies.data_reply(read(content, **found["reading"])))["data"] == found["data"]
    )
    return found


def records(content, **reading):
    found = reply(content, **reading)["data"]["records"]
    return [{x: y for x, y in each.items() if x not in ("count", "entry")} for each in found]


@pytest.mark.parametrize(
    "schedule",
    [
        SCHEDULE,
        "Step,End (h),Volts\n1,100,25\n2,200,30\n3,260,35\n",
        "Step,Start,End,Volts\n1,0,100,25\n2,100,200,30\n3,200,,35\n",
        "Schedule\nFrom,Volts\n0,25\n100,30\n200,35\n",
        "Stress profile\n\nVolts,Hold time,Note\n25,100,warm up\n30,100,\n35,60,\n",
        "Step,Duration,Volts\n,(h),(V)\n1,100,25\n2,100,30\n3,100,35\n",
        "Step,Hours,Volts\n1,0,25\n2,100,30\n3,200,35\n",
        "Step,Hours,Volts\n1,100,25\n2,100,30\n3,100,35\n",
    ],
)
def test_a_second_table_gives_the_steps(schedule):
    for text in (f"{LIVES}\n{schedule}", f"{schedule}\n{LIVES}"):
        assert records(text) == records(text.replace(",", ";")) == BY_HAND
        assert not reply(text)["warnings"]


@pytest.mark.parametrize("mark", [",", ";", "\t"])
@pytest.mark.parametrize("header", ["Hours\n", ""])
@pytest.mark.parametrize("schedule", [SCHEDULE, "Step,End,Volts\n1,100,25\n2,200,30\n3,300,35\n"])
def test_one_column_of_lifetimes_takes_the_schedules_delimiter(mark, header, schedule):
    lives = header + "".join(f"{each}{'+' * (each == 260)}\n" for each in TIMES)
    schedule = schedule.replace(",", mark)
    assert records(f"{lives}\n{schedule}") == BY_HAND
    assert not header or records(f"{schedule}\n{lives}") == BY_HAND


def test_a_sheet_gives_the_steps():
    schedule = [["End", "Volts"], [100, 25], [200, 30], [300, 35]]
    assert records(workbooks.xlsx({"Steps": schedule, "Results": ROWS})) == BY_HAND


def test_a_sheet_that_may_be_a_schedule_is_offered():
    book = workbooks.xlsx({"A": ROWS, "B": [["Duration", "Volts"], [100, 25], [100, 30], [9, 35]]})
    found = reply(book, sheet="A")
    assert not found["data"]["records"]
    assert records(book, **found["warnings"][0]["remedies"][0]["reading"]) == BY_HAND


def test_the_reading_gives_the_steps_and_overrides_the_file():
    assert records(LIVES, steps=STEPS) == BY_HAND
    assert records(f"{LIVES}\n{SCHEDULE.replace('25', '5')}", steps=STEPS) == BY_HAND
    assert reply(f"{LIVES}\n{SCHEDULE}", steps=[])["data"] == reply(LIVES)["data"]


def test_the_reply_tells_of_the_steps_and_offers_their_effect():
    found = reply(f"{LIVES}\n{SCHEDULE}")
    assert found["conditions"] == [{"name": "Volts", "values": [25, 30, 35]}]
    assert [(x["effect"]["of"], x["effect"]["kind"]) for x in found["offers"]] == [
        ("Volts", "power")
    ]
    facts = {each["term"]: each["text"] for each in found["sections"][0]["facts"]}
    assert facts["Steps"] == "Volts 25 until 100, then Volts 30 until 200, then Volts 35"
    assert [x["row"] for x in found["skipped_rows"] if x["reason"] == "the schedule"] == [
        *range(15, 19)
    ]


def test_the_fit_is_that_of_the_records_sent_by_hand():
    model = {"family": "weibull", "effects": [{"of": "Volts", "kind": "power"}]}
    found = read(f"{LIVES}\n{SCHEDULE.lower()}", {"conditions": ["Volts"]})
    fitted = replies.estimate(found, EstimateOptions.model_validate({"model": model}))
    request = EstimateRequest.model_validate({"model": model, "data": {"records": BY_HAND}})
    assert fitted.parameters == estimates.estimate(request).parameters


def test_a_column_chooses_the_pattern():
    lives = "Hours,Profile\n150,1\n90,2\n70,3\n"
    schedule = "Profile,Duration,Volts,Step\n1,100,25,1\n,100,30,2\n2,50,20,1\n2,,40,2\n3,,45,1\n"
    found = records(f"{lives}\n{schedule}")
    assert [(each.get("steps"), each["conditions"]) for each in found] == [
        (EARLIER[:1], {"Volts": 30}),
        ([{"until": 50, "conditions": {"Volts": 20}}], {"Volts": 40}),
        (None, {"Volts": 45}),
    ]
    renamed = f"{lives.replace('Profile', 'Rig')}\n{schedule}"
    with pytest.raises(AmbiguousFileError, match="Which column"):
        read(renamed)
    assert records(renamed, steps_by="Rig") == found
    with pytest.raises(InvalidFileError, match=r"Row 4.*is no pattern"):
        read(f"{lives.replace('70,3', '70,4')}\n{schedule}")


@pytest.mark.parametrize(
    ("schedule", "first_ends"),
    [
        ("Step,Hours,Volts\n1,100,25\n2,200,30\n3,300,35\n", [[100, 200], [100, 300], []]),
        ("From,To,Volts\n0,100,25\n100,200,30\n200,300,35\n", [[100, 200], []]),
    ],
)
def test_doubt_is_a_question(schedule, first_ends):
    text = f"{LIVES}\n{schedule}"
    with pytest.raises(AmbiguousFileError) as asked:
        read(text)
    answers = [read(text, **answered({}, each.reading)) for each in asked.value.choices]
    assert [[x.until for own in each.patterns for x in own] for each in answers] == first_ends


def test_a_column_that_restates_the_step_is_checked():
    lives = "Hours,Step,Volts\n62,1,25\n118,2,30\n200,2,30\n233,3,35\n"
    assert [x["conditions"] for x in records(f"{lives}\n{SCHEDULE}")] == [{"Volts": 35}] * 4
    with pytest.raises(InvalidFileError, match="from the start of the test"):
        read(f"{lives.replace('118', '18')}\n{SCHEDULE}")


@pytest.mark.parametrize(
    ("schedule", "fault"),
    [
        ("Until (min),Volts\n100,25\n200,30\n", "hours and minutes"),
        ("Until,Volts\n100,25\n90,30\n", "Row 17.*no length"),
        ("Until,Volts\n100,25\n200,\n300,35\n", "Row 17.*no value"),
        ("Until,Volts\n100,25\n200,3O\n", "Row 17.*bare number"),
        ("Step,From,To,Volts\n1,0,100,25\n2,120,200,30\n", "disagrees"),
        ("Lot,Step,Duration,Volts\nA,1,9,25\nA,2,9,30\nB,1,9,20\n", "Row 18.*out of order"),
        ("Until,Start volts,End volts\n100,0,25\n200,25,30\n", "ramp"),
        (f"{SCHEDULE}\n{SCHEDULE}", "one table"),
    ],
)
def test_a_faulty_schedule_is_refused(schedule, fault):
    with pytest.raises(InvalidFileError, match=fault):
        read(f"{LIVES}\n{schedule}")


def test_a_life_past_the_last_step_is_doubted():
    (warning,) = reply(f"{LIVES}\nUntil,Volts\n100,25\n200,30\n")["warnings"]
    assert "last step ends at 200" in warning["message"]


@pytest.mark.parametrize(
    "steps", [STEPS[::-1], [EARLIER[0], {"conditions": {"Amps": 1}}], [{"conditions": {}}]]
)
def test_the_readings_steps_are_checked(steps):
    with pytest.raises(ValidationError):
        read(LIVES, steps=steps)


@pytest.mark.parametrize(
    "text",
    [
        "Hours,Volts\n10,35\n20,30\n\nHours,Volts\n30,25\n40,20\n",
        "Step,Hours,Volts\n1,10,35\n2,20,30\n3,30,25\n4,40,20\n",
        "Setting,Value\nOven,80\n\nStep,Hours,Volts\n1,10,35\n2,20,30\n3,30,25\n4,40,20\n",
    ],
)
def test_lifetimes_are_no_schedule(text):
    assert reply(text)["data"]["failures"] == [10, 20, 30, 40]


def test_a_condition_may_be_called_stress():
    assert records(f"{LIVES}\n{SCHEDULE.replace('Volts', 'Stress')}")[0]["conditions"] == {
        "Stress": 35
    }


def test_a_schedule_beside_the_lifetimes_is_not_passed_over():
    (warning,) = reply("Hours,Status,,Until,Volts\n50,F,,100,25\n120,F,,200,30\n130,S\n")[
        "warnings"
    ]
    assert "schedule of step stress" in warning["message"]


def test_json_keeps_steps():
    assert records(json.dumps({"records": BY_HAND})) == BY_HAND
    assert "Volts 25 until 100" in json.dumps(reply(json.dumps({"records": BY_HAND}))["sections"])
