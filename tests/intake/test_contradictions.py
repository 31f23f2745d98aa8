"""Files in which one column would mislead, and another shows it. A bar ends a line."""

import pytest

from service.intake.errors import AmbiguousFileError, InvalidFileError
from tests.intake.helpers import outcome, read, spelled
from tests.intake.test_layouts import text

KINDS, COUNTED, REPAIRED = "<50 50..150 900+", "300+x2 450 700x3", "900+ 210 640+ 150"
READABLE = [
    # A status beside interval ends.
    ("Lower,Upper,Event|50,50,Left|50,150,Interval|900,900,Right", KINDS),
    ("lower,upper,status|50,,Left|50,150,Interval|900,,Right", KINDS),
    ("lower,upper,status|0,50,Left|50,150,Interval|900,inf,Right", KINDS),
    ("Start,End,Cens|50,50,Left censored|50,150,Interval censored|900,900,Right censored", KINDS),
    ("type,lower,upper|L,50,50|I,50,150|R,900,900", KINDS),
    ("Start,End,Type|50,50,Left|70,70,Exact|900,900,Right", "<50 70 900+"),
    ("Last Inspected,State,State End Time|50,Left,50|50,F,150|900,S,900", KINDS),
    ("lower,upper,status|70,70,1|900,,0|10,20,1", "70 900+ 10..20"),
    ("lower,upper,failure mode|50,50,wear|60,60,crack|70,,", "50 60 70+"),
    ("Hours,Side,Status|120,Left,F|340,Right,S", "120 340+"),
    ("Hours,Side|120,Left|340,Right", "120 340"),
    ("hours,event,count|4,Right,39|10,Left,4", "4+x39 <10x4"),
    # Counts and tallies beside a status.
    ("time,event,n_events|300,0,2|450,1,1|700,1,3", COUNTED),
    ("Number of events,Status,Hours|2,S,300|1,F,450|3,F,700", COUNTED),
    ("time,status,events|300,S,2|450,F,1|700,F,3", COUNTED),
    ("time,is_censored,event_count|300,True,2|450,False,1|700,False,3", COUNTED),
    ("nevents,time,event|2,300,0|1,450,1|3,700,1", COUNTED),
    ("time,event,n_obs|300,0,2|450,1,1|700,1,3", COUNTED),
    ("time,status,number failed|450,F,1|700,F,3", "450 700x3"),
    ("n_fails,fail_status,days|0,C,900|1,F,210|1,C,640|2,F,150", REPAIRED),
    ("days,failed,failures|900,0,0|210,1,1|640,0,1|150,1,2", REPAIRED),
    ("time,failures,suspensions,status|10,2,0,F|20,0,3,S", "10x2 20+x3"),
    ("time,failures,censored|1,5,0|2,7,1", "1x5 2x7 2+"),
    ("time,failed,n_censored|120,1,0|340,0,3", "120 340+x3"),
    ("time,failures,Tested at (C)|10,2,80|20,5,90", "10x2 20x5"),
    ("time,failures|10,2|20,0|30,1", "10x2 30"),
    ("time,n.risk,n.event,n.censor|5,10,1,0|8,9,2,7", "5 8x2 8+x7"),
    ("event_at,removed,observed,censored,at_risk|0,0,0,0,9|5,3,2,1,9|8,6,5,1,6", "5x2 5+ 8x5 8+"),
    # Left truncation.
    ("hours,event,truntime,truntype|200,Failed,100,Left|400,Censored,90,Left", "200@100 400+@90"),
    ("Hours,Truncation type,Truncation time|200,Left,50|400,None,0", "200@50 400"),
    ("hours,entry,truncated|20,5,1|40,0,0", "20@5 40"),
    ("x,failed,tl,tr|20,0,3,inf|40,1,0,inf", "20+@3 40"),
]
ASKED = [
    "lower,upper,status|50,50,2|50,150,3|900,900,0|70,70,1",
    "lower,upper,type|70,70,1|900,900,0",
    "lower,upper,kind|50,50,L|70,70,F|900,900,R",
    "xl,xr,c|50,50,-1|50,150,2|900,,1",
    "lower,upper,status|50,50,Failed|60,60,scrapped|70,70,Suspended",
    "lower,upper,failure mode|50,50,wear|70,70,",
    "time,status,failure mode|120,F,wear|340,F,Censored|560,F,crack",
    "time,status,n_events|300,0,2|450,1,1|700,1,3",
    "time,censored,n_events|300,1,2|450,0,1|700,0,3",
    "time,event,n_failures|300,0,2|450,1,1|700,1,3",
    "time,event,n_failures|300,0,0|450,1,1|700,1,3",
    "time,censored,n_fails|900,1,0|210,0,1|640,1,1|150,0,2",
    "time,status,n_suspended|120,F,2|340,F,0",
    "time,failures,suspensions,status|10,2,0,S|20,0,3,S",
    "time,failures,result|120,2,OK|340,0,OK",
    "time,n.risk,n.event|5,10,1|8,9,2|12,6,1",
    "time,time2,event|0,120,1|20,340,0",
    "Hours,Truncation|200,Left|400,Left",
    "Hours,Truncated|20,1|40,0",
    "Hours,TruncType|20,1|40,2",
]


@pytest.mark.parametrize(("lines", "wanted"), READABLE)
def test_the_columns_together_have_one_meaning(lines, wanted):
    assert outcome(text(lines)) == spelled(wanted)


@pytest.mark.parametrize("lines", ASKED)
def test_columns_that_could_mean_two_things(lines):
    assert outcome(text(lines))[0] in ("ambiguous_file", "ambiguous_status")


@pytest.mark.parametrize(
    "row", ["50,50,Interval", "50,80,Left", "50,80,Exact", "50,80,Right", "50,inf,Failed"]
)
def test_a_status_that_contradicts_its_ends(row):
    assert outcome(f"lower,upper,status\n{row}\n60,,Right") == ("invalid_file", 2, 3)


def test_a_row_with_an_entry_age_that_is_marked_as_not_truncated():
    assert outcome(text("hours,entry,truncated|20,5,yes|40,8,no")) == ("invalid_file", 3, 3)


@pytest.mark.parametrize(
    "lines",
    [
        "Hours,Count,TruncType|2,1,Right|9,2,Right",
        "hours,event,truntime,truntype|20,Failed,10,Left|40,Failed,100,Right",
        "hours,Kind of truncation|20,R|40,R",
        "hours,right_truncation|20,100|40,100",
        "hours,rtrunc|20,100|40,",
        "hours,Truncation (upper)|20,100|40,100",
        "hours,Right truncated?|20,yes|40,no",
        "hours,Truncation time|20,100|40,100",
        "hours,Type|20,Right truncated|40,Right truncated",
        "x,c,n,tl,tr|20,0,1,0,100|40,1,1,0,100",
    ],
)
def test_right_truncation_is_refused_by_name(lines):
    with pytest.raises(InvalidFileError, match="right truncation, which is not supported"):
        read(text(lines))


def test_a_count_is_kept_once_the_status_is_explained():
    content = text("time,status,n_events|300,0,2|450,1,1|700,1,3")
    assert outcome(content, failure_values=[1]) == spelled(COUNTED)


def test_a_code_for_an_early_failure_has_a_way_out():
    with pytest.raises(AmbiguousFileError, match='write "left"'):
        read(text("x,c|50,-1|70,0|900,1"))


@pytest.mark.parametrize(
    "lines",
    [
        "days,status,n_fails|900,C,0|210,F,1|640,C,1",
        "time,event,Number of pumps|30,0,2|45,1,1|70,1,3",
    ],
)
def test_a_tally_that_is_left_out_is_a_warning(lines):
    assert [each.code for each in read(text(lines)).warnings] == ["ignored_count"]
