"""A reading is silent only on strong evidence. Synthetic files, in which a bar ends a line."""

import pytest

from service.intake.errors import AmbiguousFileError, InvalidFileError
from tests.intake.helpers import answered, described, outcome, read, spelled, units
from tests.intake.test_layouts import text

# A file that is read with a warning; part of a remedy's label; and what that remedy reads.
DOUBTED = [
    ("Cycles to failure|4120|6550|9810|20000|20000", "still running", "4120 6550 9810 20000+x2"),
    ("kc|412|655|981|1734|5000", "still running", "412 655 981 1734 5000+"),
    ("Life|1234|4567|9876|200010|200031", "still running", "1234 4567 9876 200010+ 200031+"),
    ("Life|123|456|987|5000|5000|9000", "still running", "123 456 987 5000+x2 9000+"),
    ("Day,Failed|10,2|20,5|40,7", "inspections", "<10x2 10..20x5 20..40x7"),
    ("Week,Qty|1,2|2,5|3,7|4,3", "inspections", "<1x2 1..2x5 2..3x7 3..4x3"),
    ("Pole,Type,Age|a,x1,18|b,x2,7|c,x1,31", "still running", "18+ 7+ 31+"),
    ("Pump,Operating hours|P1,310|P2,645|P3,472", "still running", "310+ 645+ 472+"),
    (
        "Hours,Removed on|310,2024-02-11|645,|472,2024-05-30",
        "is the status",
        "310 645+ 472",
    ),
    ("Failure no,Hours|1,12|2,31|3,77|4,161", "as new", "12 19 46 84"),
    ("Cumulative hours|12|31|77|161", "as worn", "12 31@12 77@31 161@77"),
    ("Hours,Since last|12,12|31,19|77,46|161,84", "as new", "12 19 46 84"),
    ("age,failed,kilos|12,1,310|45,0,9450|31,1,2470", "kilos", "310 9450+ 2470"),
    (
        "Hours,Failed,Survived|4,2,39|10,4,49|14,2,31|18,7,66",
        "once",
        "<4x2 4+x39 <10x4 10+x49 <14x2 14+x31 <18x7 18+x66",
    ),
]
# A file that is asked about, and what one of the answers reads.
ASKED = [
    ("Stress (MPa),N|400,2100|360,5800|320,17000", "2100 5800 17000"),
    ("S,N|400,2100|360,5800|320,17000", "2100 5800 17000"),
    ("Load,N_fail|400,2100|360,5800|320,17000", "2100 5800 17000"),
    ("T,Dur|80,2100|80,5800|100,700|100,1300", "2100 5800 700 1300"),
    ("age,surv,failed|61,210,1|58,1580,0|70,17,1", "210 1580+ 17"),
    ("Frequency,Cycles|10,912|10,1435|10,1204|10,763", "912 1435 1204 763"),
    ("Specimen,Freq,Cycles|a,10,1200|b,20,3500|c,5,900", "1200 3500 900"),
    ("Age,Number of wheels,Number cracked|4,39,0|10,53,7", "4+x39 <10x7 10+x46"),
    ("hours,cycles,lasted|1,30,712|2,90,45|3,95,1900", "712 45 1900"),
    ("Tunnit,Tila|120,rikki|340,ehjä|560,rikki", "120 340+ 560"),
    ("Stunden,Testergebnis|120,hin|340,heil|560,hin", "120 340+ 560"),
    ("time,at risk,failures|5,10,1|8,9,2|12,6,1", "5 8x2 8+ 12 12+x5"),
    ("time,at risk,failures|5,10,1|8,9,2|12,6,1", "<5 5..8x2 8+ 8..12 12+x5"),
]
# A file that is read with no question and no warning.
PLAIN = [
    ("Specimen,Frequency (Hz),Cycles|A1,10,912|A2,10,1435|A3,10,1204", "912 1435 1204"),
    ("nr,smax,Ncycles,f|1,260,1940,5|2,150,29700,8|3,210,3710,14", "1940 29700 3710"),
    ("Claim,Failure type,Days|C1,Electrical,470|C2,Sensor,240|C3,Cracked,495", "470 240 495"),
    ("Stress,Cycles,Result|MPa,-,-|300,912,failed|240,20000,runout", "912 20000+"),
    ("Id,Life,Status|-,thousands,-|a,91,F|b,2000,S", "91 2000+"),
    ("Id,Life,Status|-,-,-|a,91,F|b,2000,S", "91 2000+"),
    ("Temp,Life,Status|°C,h,--|80,912,F|60,2000,S", "912 2000+"),
    ("Days since install,Downtime hours,Status|112,9.5,F|163,13,S", "112 163+"),
    ("Life,E,d|912,210.5,12.5|1435,208.1,12.7|1204,209.9,12.4", "912 1435 1204"),
    ("time,failed,fin,race,prio,sex|20,1,0,1,3,1|17,0,1,0,8,2|25,1,0,1,1,1", "20 17+ 25"),
    ("Time to failure,Supplier|120,Acme|340,Best|565,Acme", "120 340 565"),
    ("Life|1|2|2|3|3|4|4", "1 2x2 3x2 4x2"),
]


def with_remedy(content, label, **reading):
    remedies = [x for each in read(content, **reading).warnings for x in each.remedies]
    remedy = next(each for each in remedies if label in each.label)
    return answered(reading, remedy.reading.model_dump())


@pytest.mark.parametrize(("lines", "label", "wanted"), DOUBTED)
def test_a_weak_reading_is_stated_with_its_remedy(lines, label, wanted):
    assert [each.code for each in read(text(lines)).warnings] == ["assumed_reading"]
    assert outcome(text(lines), **with_remedy(text(lines), label)) == spelled(wanted)


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("hours,gap|0,0.1|24,0.4|168,0.9", "measurements"),
        ("lower,upper,count|0,10,2|10,20,3", "no survivors"),
        ("Life,Havainto|120,rikki|340,ehjä|565,rikki|700,kesken", "nothing in the file"),
    ],
)
def test_that_every_unit_failed_is_doubted_until_confirmed(lines, words):
    (warning,) = read(text(lines)).warnings
    assert (warning.code, words in warning.message) == ("assumed_reading", True)
    assert read(text(lines), **with_remedy(text(lines), "Every unit failed")).warnings == []


@pytest.mark.parametrize(("lines", "wanted"), ASKED)
def test_the_right_reading_is_among_the_answers(lines, wanted):
    with pytest.raises(AmbiguousFileError) as asked:
        read(text(lines))
    assert spelled(wanted) in [outcome(text(lines), **x.reading) for x in asked.value.choices]


@pytest.mark.parametrize(("lines", "wanted"), PLAIN)
def test_strong_evidence_is_silent(lines, wanted):
    assert outcome(text(lines)) == spelled(wanted)
    assert read(text(lines)).warnings == []


def test_a_blank_date_of_failure_is_a_survivor():
    content = text("Failure date,Hours|2024-02-11,310|,640|2024-05-30,470")
    assert outcome(content) == spelled("310 640+ 470")
    assert outcome(content, **with_remedy(content, "failed too")) == spelled("310 640 470")


def test_units_that_were_each_inspected_once():
    content = text("hours,inspected,failed|4,39,0|10,53,4|14,33,12")
    assert outcome(content) == spelled("4+x39 <10x4 10+x49 <14x12 14+x21")


def test_the_unlisted_units_survive_to_the_last_inspection():
    found = outcome(text("Day,Failed|10,2|20,5"), inspections="repeated", population=30)
    assert found == spelled("<10x2 10..20x5 20+x23")
    assert outcome(text("Day,Failed|10,2|20,5"), population=6)[0] == "invalid_file"


def test_each_group_has_its_own_inspections():
    content = text("Lot,Day,Failed|A,10,2|A,30,5|B,20,4|B,40,3")
    found = outcome(content, inspections="repeated", columns={"conditions": ["Lot"]})
    assert found == spelled("<10x2 10..30x5 <20x4 20..40x3")


def test_a_remark_that_denies_the_failure_is_cause():
    content = text("Life,Remark|12,crack at weld|34,no crack found|56,crack at toe")
    assert [each.code for each in read(content).warnings] == ["ignored_status"]


def test_many_suspect_columns_share_one_warning():
    content = text("time,a1,a2,a3,a4,a5|120,0,1,1,0,1|340,1,0,1,1,0|560,1,1,0,0,0")
    assert [each.code for each in read(content).warnings] == ["ignored_status"]


def test_the_likeliest_of_many_flags_is_offered_first():
    content = text("a1,a2,a3,a4,a5,time|0,1,1,0,1,120|1,0,1,1,0,340|1,1,0,0,0,560")
    assert read(content).warnings[0].remedies[0].reading.columns.status == "a5"


def test_a_letter_over_the_tallies_of_a_life_table():
    assert outcome(text("h,f,left over|0,0,9|84,2,7|90,6,1|97,1,0")) == spelled("84x2 90x6 97")


def test_the_last_of_several_words_is_not_assumed_in_silence():
    content, told = text("Hours,Status|12,jam|34,leak|56,wear"), {"failure_values": ["jam", "leak"]}
    assert outcome(content, **with_remedy(content, "failed too", **told)) == spelled("12 34 56")


def test_a_question_says_why_an_answer_is_missing():
    with pytest.raises(AmbiguousFileError) as asked:
        read(text("Hours,Status|12,x|>34,x|56,y"))
    assert "is not offered: Row 3" in asked.value.question


def test_a_question_about_the_status_offers_the_other_flags():
    with pytest.raises(AmbiguousFileError) as asked:
        read(text("Hours,a,b,gone|12,Active,No,1|34,No,Active,0|56,Active,Active,1"))
    assert {'"gone"', "none of these"} <= {each.label for each in asked.value.choices}


def test_spellings_of_one_name_are_one_mode():
    content = text("Km,Mode|125,seal\u00a0leak|94,Seal leak|151,Seal leak|182,Wear")
    reading = {"columns": {"mode": "Mode"}}
    assert described(read(content, **reading))[1] == ["Seal leak"] * 3 + ["Wear"]
    assert len(read(content, **with_remedy(content, "apart", **reading)).modes.values) == 3


def test_a_missing_condition_names_its_row():
    with pytest.raises(InvalidFileError) as fault:
        read(text("Life,Volts|120,5|340,|560,7"), {"conditions": ["Volts"]})
    assert (fault.value.row, fault.value.column) == (3, 2)
    content, kept = text("Life,Volts|120,5|340,|560,7"), {"columns": {"conditions": ["Volts"]}}
    assert read(content, **kept).warnings[0].message.startswith("Row 3,")
    assert outcome(content, **with_remedy(content, "such rows", **kept)) == spelled("120 560")


CHART = text("Month,Shipped,Feb,Mar|Jan,100,3,5|Feb,120,,4")


def test_units_shipped_in_the_middle_of_their_period():
    wanted = "0.5..1.5x7 1.5..2.5x5 2.5+x92 1.5+x116"
    assert outcome(CHART, **with_remedy(CHART, "mid-period")) == spelled(wanted)
    assert "Weibull++" in read(CHART).warnings[0].message
    at_once = text("Month,Shipped,Jan,Feb|Jan,100,3,5|Feb,120,,4")
    assert outcome(at_once, returns="mid_period") == spelled("<0.5x7 0.5..1.5x5 1.5+x92 0.5+x116")


@pytest.mark.parametrize("days", [(45292, 45323, 45352), (45322, 45351, 45382)])
def test_a_chart_dated_in_a_spreadsheets_days(days):
    content = text("Month,Shipped,{1},{2}|{0},100,3,5|{1},120,,4".format(*days))
    assert outcome(content) == outcome(CHART)


def test_zeros_past_the_warranty_show_no_survival():
    content = text(
        "Month,Shipped,Feb,Mar,Apr,May,Jun|Jan,100,4,5,0,0,0|Feb,100,,3,6,0,0|Mar,100,,,4,5,0"
    )
    assert outcome(content) == spelled("<1x11 1..2x16 2+x273")
    watched = units(read(content, **with_remedy(content, "were watched")))
    assert watched == spelled("<1x11 1..2x16 5+x91 4+x91 3+x91")


def test_returns_that_die_away_are_no_end_of_warranty():
    content = text("Month,Shipped,Feb,Mar,Apr,May,Jun,Jul|Jan,100,20,8,1,0,0,0|Feb,100,,20,7,0,0,0")
    assert outcome(content) == spelled("<1x40 1..2x15 2..3 6+x71 5+x73")


def test_returns_under_no_header_are_not_lost():
    content = text("Month,Shipped,,Mar,Apr|Jan,100,3,5,8|Feb,120,,4,7|Mar,90,,,2")
    assert outcome(content)[0] == "ambiguous_file"


@pytest.mark.parametrize(
    ("other", "is_suspect"),
    [
        (lambda ages, shares: ages * shares, True),
        (lambda ages, shares: ages / 1.6, False),
        (lambda ages, shares: 90 * shares, False),
        (lambda ages, shares: 1000 * shares, False),
    ],
    ids=["an entry age", "another unit", "always smaller", "unrelated"],
)
def test_a_column_that_is_bounded_by_the_times_may_be_the_entry(rng, other, is_suspect):
    ages = rng.uniform(100, 1000, 60)
    rows = zip(ages, other(ages, rng.uniform(size=60)), rng.choice([0, 1], 60), strict=True)
    reply = read("Hours,W,Failed\n" + "".join(f"{x:.1f},{y:.1f},{z}\n" for x, y, z in rows))
    labels = [x.label for each in reply.warnings for x in each.remedies]
    assert ('"W" is the entry' in labels) == is_suspect
