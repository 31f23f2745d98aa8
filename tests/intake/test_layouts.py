"""Synthetic files, as people and programs write them. A bar stands for the end of a line."""

import pytest

from tests.intake.helpers import outcome, read, spelled

THREE = "120 340+ 560"
READABLE = [
    # One column, and typed lists.
    ("120|340|560", "120 340 560"),
    ("Hours to failure|120|340|560|", "120 340 560"),
    ("strength|1.9|2.25", "1.9 2.25"),
    ("120", "120"),
    ("120, 340+, 560", THREE),
    ("120 340+ 560", THREE),
    ("120; >340; 560", THREE),
    ("120,340+,560", THREE),
    ("120, 340 +, 560,", THREE),
    ("6, 7, 9+, 10,|11+, 13, 16,|17+", "6 7 9+ 10 11+ 13 16 17+"),
    ("1.5 2.5 3.5|4.5 5.5 6.5|7.5", "1.5 2.5 3.5 4.5 5.5 6.5 7.5"),
    ("x <- c(120, 340, 560)", "120 340 560"),
    ("[120, 340+, 560]", THREE),
    ("1,5; 2,25; 3", "1.5 2.25 3"),
    ("time|<50|> 120|≥130|80", "<50 120+ 130+ 80"),
    ("time|120 h|340 h+|560 h", THREE),
    ("time|1.2e2|3.4E+02+|560.", THREE),
    ("Zeit|1,5|2,25", "1.5 2.25"),
    ("Time, h|120|340", "120 340"),
    ("Failure time (hours)|1 200|12 500", "1200 12500"),
    ('time|"1,200.5"|"12,500"', "1200.5 12500"),
    ("Fan test, March 2024||hours|120|340", "120 340"),
    ("suspensions|120|340", "120+ 340+"),
    # Time, status and count.
    ("time,status|120,F|340,S|560,F", THREE),
    ("STATUS;TIME|Failed;120|Suspended;340|failed;560", THREE),
    ("120,F|340,S|560,F", THREE),
    ("F 120|C 340|F 560", THREE),
    ("t,failed|120,1|340,0|560,1", THREE),
    ("t,failed|120,1.0|340,0.0|560,1.0", THREE),
    ("t,Censored?|120,no|340,yes|560,NO", THREE),
    ("t,is_censored|120,False|340,True|560,False", THREE),
    ("t,event|120,T|340,F|560,T", THREE),
    ("t,censored|120,F|340,T|560,F", THREE),
    ("t,observed|120,Y|340,N|560,Y", THREE),
    ("t,not failed|120,0|340,1|560,0", THREE),
    ("t,uncensored|120,1|340,0|560,1", THREE),
    ("t,Still running|120,0|340,1|560,0", THREE),
    ("t,right_censored|120,0|340,1|560,0", THREE),
    ("duration,event_observed|120,1|340,0|560,1", THREE),
    ("time,failed|120,0|340,0", "120+ 340+"),
    ("time,censored|120,0|340,0", "120 340"),
    ("time,status (1=failed)|120,1|340,0|560,1", THREE),
    ('time,"censor (0 = failure, 1 = suspension)"|120,0|340,1|560,0', THREE),
    ("time,failed (1=yes)|120,1|340,0|560,1", THREE),
    ("time,failed (0=yes)|120,0|340,1|560,0", THREE),
    ("hours,outcome|120,broken|340,still running|560,Failure", THREE),
    ("hours,whatever|120,failed|340,running|560,failed", THREE),
    ("km,Zustand|120,ausgefallen|340,intakt|560,defekt", THREE),
    ("Qty,Hours,F/S|2,120,F|5,340,S|1,560,F", "120x2 340+x5 560"),
    ("time,n,failed|120,2,1|340,5,0|560,1,1", "120x2 340+x5 560"),
    ("time,freq|120,2|340+,5", "120x2 340+x5"),
    ("time,count,failed|120,0,1|340,5,0|560,1,1", "340+x5 560"),
    ("time,failures,suspensions|120,2,0|340,1,4|560,,3", "120x2 340 340+x4 560+x3"),
    ("Number of cycles,State|120,F|340,S|560,F", THREE),
    ("time,status,failure mode|120,F,wear|340,S,|560,F,crack", THREE),
    ("time,failed,censored|120,1,0|340,0,1|560,1,0", THREE),
    ("time,status|120,F|340+,S|560,F", THREE),
    ("time,status|120,F|50,left", "120 <50"),
    # Exports.
    ('"","time","failed"|"1",120,1|"2",340,0|"3",560,1', THREE),
    ('"time" "failed"|"1" 120 TRUE|"2" 340 FALSE|"3" 560 TRUE', THREE),
    ('"";"time";"event"|"1";120,5;1|"2";340;0', "120.5 340+"),
    ("  time failed|1  120      1|2  340      0|3  560      1", THREE),
    (",time,event|0,120.0,True|1,340.0,False|2,560.0,True", THREE),
    ("Unnamed: 0,time,event|0,120,1|1,340,0|2,560,1", THREE),
    (",0|0,120|1,340|2,560", "120 340 560"),
    ('"x"|"1" 120|"2" 340|"3" 560', "120 340 560"),
    (
        "Number in State\tState F or S\tState End Time (Hr)\tSubset ID 1|2\tF\t120\t|5\tS\t340\t",
        "120x2 340+x5",
    ),
    (
        "Number in State,Last Inspected (Hr),State F or S,State End Time (Hr)|"
        "2,100,F,120|5,340,S,340",
        "100..120x2 340+x5",
    ),
    ("Time Failed (Hr),Subset ID 1|120,|340,", "120 340"),
    ("Start\tEnd\tFrequency|*\t100\t2|100\t200\t3|200\t*\t5", "<100x2 100..200x3 200+x5"),
    ("Row  Hours  Censor|  1    120  F|  2    340  C|  3    560  F", THREE),
    ("Time,Censor,Freq|120,Failed,2|340,Censored,5", "120x2 340+x5"),
    ("sep=;|time;failed|120;1|340;0|560;1", THREE),
    ("time¦status|---¦---|120¦F|340¦S|560¦F", THREE),
    ("¦ time ¦ status ¦|¦---¦---¦|¦ 120 ¦ F ¦|¦ 340 ¦ S ¦|¦ 560 ¦ F ¦", THREE),
    ("Unit ID   Time to failure   Status|A 1       120               failed|"
     "A 2       340               still running|A 3       560               failed", THREE),
    # Labels, titles, notes and totals.
    ("No.,Hours,Status|1,120,F|2,340,S|3,560,F", THREE),
    ("#,Hours,Status|1,120,F|2,340,S|3,560,F", THREE),
    ("serial,hours,failed|100234,120,1|100876,340,0|100911,560,1", THREE),
    ("id,life|7,120|9,340|12,560", "120 340 560"),
    ("1,120,F|2,340,S|3,560,F", THREE),
    ("A1,120,F|A2,340,S|A3,560,F", THREE),
    ("# Pump test|# 3 units, 2024|time,status|120,F|# moved|340,S||560,F", THREE),
    ("# time status|120 F|340 S|560 F", THREE),
    ("Pump test 2024,,|Temperature,80,|,,|time,status,note|120,F,|340,S,ok|560,F,", THREE),
    ("time,status|h,|120,F|340,S|560,F", THREE),
    ("time,status|120,F|340,S|time,status|560,F", THREE),
    ("time,status|120,F|340,S|560,F||Source: lab book 7, page 12", THREE),
    ("time,status|120,F|340,S|560,F|Note: S means suspended", THREE),
    (",,,|,time,status,|,120,F,|,340,S,|,560,F,", THREE),
    ("unit,time,status|a,120,F|b,340,S|c,560,F|Total,1020,", THREE),
    ("time,status,qty|120,F,1|340,S,1|560,F,1|TOTAL,,3", THREE),
    ("time,status,qty|120,F,1|340,S,1|560,F,1|,Total,3", THREE),
    ("time,status,qty|120,F,1|340,S,1|560,F,1|,,3", THREE),
    ("time,status|120,F|340,S|560,F|1020,", THREE),
    ("time,status|120,F|340,S|560,F|1020,total", THREE),
    ("id,time,failed|1,120,1|2,340,0|3,560,1|Sum,1020,2|Average,340,0.67", THREE),
    ("hours|120|340|560|Total: 1020", "120 340 560"),
    ("id,hours|a,120|b,340|c,560|Grand Total,1020", "120 340 560"),
    ("id,hours|a,120|b,340|c,560||Mean,340|Std dev,220", "120 340 560"),
    ('time,status,comment|120,F,"seal, inner"|340,S,"two|lines"|560,F,', THREE),
    ("lower,upper|0,10|10,20|20,30|30,", "<10 10..20 20..30 30+"),
    (",lower,upper|1,731,inf|2,888,inf|3,,513", "731+ 888+ <513"),
    ("lower,upper,count|0,10,2|10,20,3|20,,4|,,9", "<10x2 10..20x3 20+x4"),
    ("time,failed|120,1|340,0|560,1|1020,", THREE),
    ("```|time,status|120,F|340,S|560,F|```", THREE),
    # Numbers.
    ('time, status|"1,250.5", F|"12,400", S', "1250.5 12400+"),
    ("time|\uff11\uff17\uff0e\uff15|28", "17.5 28"),
    ("  time  qty|   6.7    1|> 96.4    2", "6.7 96.4+x2"),
    ("    h  status|3 200  F|  950  S|7 000  F", "3200 950+ 7000"),
    ("Zeit;Status|1.234,5;F|2.000;S", "1234.5 2000+"),
    ("time\tstatus|1,234.5\tF|2,000\tS", "1234.5 2000+"),
    ("time;status|1 234,5;F|2\u00a0000;S", "1234.5 2000+"),
    ("time;status|1'234.5;F|2'000;S", "1234.5 2000+"),
    ('time,status|"1,234,567",F', "1234567"),
    ('time,status|"12,5",F|"7,25",S', "12.5 7.25+"),
    ("time,status|1.250,F|2.500,S", "1.25 2.5+"),
    ("time status|12,5 F|7,25 S", "12.5 7.25+"),
    ("time;status|0,250;F|2,500;S", "0.25 2.5+"),
    # Side by side.
    ("Failures,Suspensions|120,340|560,", THREE),
    ("Survivors (h);Failure times (h)|340;120|;560", THREE),
    ("failed,censored|120,340|560,", THREE),
    ("failures,right_censored|120,340|560,NA", THREE),
    ("Failures  Survivors|120       340|          700|560", "120 340+ 700+ 560"),
    ("unit,failure time,censoring time|a,120,|b,,340|c,560,", THREE),
    # Intervals and entry ages.
    ("lower,upper,count|0,10,2|10,20,3|20,,5", "<10x2 10..20x3 20+x5"),
    ("left,right|NA,10|10,10|20,Inf", "<10 10 20+"),
    ("from;to;qty|;10,5;2|10,5;*;3", "<10.5x2 10.5+x3"),
    ("upper,lower|10,5|inf,20", "5..10 20+"),
    ("Lower bound (h),Upper bound (h)|-inf,10|10,∞", "<10 10+"),
    ("L R|0 10|10 NA", "<10 10+"),
    ("time,failed,entry|120,1,20|340,0,|560,1,0", "120@20 340+ 560"),
    ("Entry age,Exit age,Event|20,120,1|0,340,0", "120@20 340+"),
    ("truncation time,time,status|20,120,F|30,340,S", "120@20 340+@30"),
    # Dates.
    ("installed,failed on|2024-01-01,2024-03-01|2023-01-01,2023-03-01", "60 59"),
    ("Start date,End date,Status|13/01/2024,14/02/2024,F|01/01/2024,02/01/2024,S", "32 1+"),
    ("Start date,End date,Status|01/13/2024,02/14/2024,F|01/01/2024,02/01/2024,S", "32 31+"),
    ("start;end;failed|13.01.2024;14.02.2024;1|1.1.2024;2.1.2024;0", "32 1+"),
    ('start,end,failed|13-Jan-2024,"Feb 14, 2024",1|1 January 2024,2024/01/02,0', "32 1+"),
    ("start,end,failed|2024-01-01 06:00,2024-01-02T18:00:00,1", "1.5"),
    ("start_date,end_date,failed|20240113,20240214,1|20240101,20240102,0", "32 1+"),
    ("start date,end date,failed|45304,45336,1|45292,45293,0", "32 1+"),
    ("Installed,Failed|45304,45336|45292,45293", "32 1"),
    ("date,hours,status|2024-01-01,120,F|2024-01-02,340,S|2024-01-03,560,F", THREE),
    # JSON.
    ('{"failures": [120, 560], "right_censored": [340]}', THREE),
    ('{"data": {"records": [{"lower": 5, "upper": 9, "count": 2}]}, "model": {}}', "5..9x2"),
    ('[{"time": 1.250, "failed": true}, {"time": 340, "failed": false}]', "1.25 340+"),
    ('{"time": {"0": 120, "1": 340}, "event": {"0": 1, "1": 0}}', "120 340+"),
    ("[120, 340.125]", "120 340.125"),
]  # fmt: skip

UNCLEAR_STATUS = [
    "time,status|120,1|340,0|560,1",
    "time,status|120,1|340,1",
    "time,censor|120,0|340,1",
    "time,Censoring|120,yes|340,no",
    "time,cens|120,TRUE|340,FALSE",
    "time,delta|120,1|340,0",
    "time,status|120,T|340,F",
    "120,1|340,0|560,1",
    "1 120|0 340|1 560",
    "120;true|340;false",
    "time,failed|120,1|340,2",
    "time,event|120,2|340,2",
    "time,status|120,1|340,2",
    "time,status|120,A|340,B",
    "time,status|120,C|340,S",
    "time,status|120,F|340,S|560,scrapped",
    "time,failed|120,x|340,|560,x",
    "time,failed,censored|120,1,1|340,0,1",
    "time,failed/censored|120,1|340,0",
    "# 0 = failed|time,failed|120,1|340,0",
    "x,c,n|120,0,1|340,1,4",
]
UNCLEAR = [
    "hours,cycles,status|120,3000,F|340,9000,S",
    "time;status|1.250;F|2.500;S",
    "time\tstatus|1,250\tF|2,500\tS",
    "1,250|2,500|3,750",
    "12,5|7,25",
    "1 200|3 400",
    "120,340|90,500|300,410",
    "a,b|120,340|90,500",
    "start,end,status|01/02/2024,03/04/2024,F",
    "installed,failed on|2024-01-01,2024-03-01|2023-01-01,",
    "start,stop,event|0,120,1|20,340,0",
    "hours|120|340|560|1020",
    "F\t120\t2|S\t340\t5|F\t560\t1",
]
FAULTY = [
    ("time,status|120,F|34O,S|560,F", 3, 1),
    ("time,status|12O,F|340,S|560,F", 2, 1),
    ("12O,F|340,S|560,F", 1, 1),
    ("12O|340|560", 1, 1),
    ("120|340|56O", 3, 1),
    ("time|120|unknown|560", 3, 1),
    ("time|120|340|lost", 4, 1),
    ("time|120|NA|560", 3, 1),
    ("x|#DIV/0!|28|33", 2, 1),
    ("x|n/a|28|33", 2, 1),
    ("time,status|120,F|,S|560,F", 3, 1),
    ("time,status|120,F|340,S|n/a,F", 4, 1),
    ("time,status|120,F|340,S|560,", 4, 2),
    ("time,failed|120,1|340,0|see log,1", 4, 1),
    ("time,failed|120,1|340,0|400,NA", 4, 2),
    ("id,time,status|a,120,F|b,,|c,560,F", 3, 2),
    ("time,status|120,F|#DIV/0!,S", 3, 1),
    ("time,status|120,F|#N/A,S", 3, 1),
    ("time,status|120,F|-340,S", 3, 1),
    ("time,status|120,F|inf,S", 3, 1),
    ("time,status|120,F|1e999,S", 3, 1),
    ("time,status|120,F|340+,F", 3, 1),
    ("time,status|120,F|1,340,S", 3, 3),
    ("time,failed|120,1|1,340,0|560,1", 3, 3),
    ("time;status|1,5;F|2.5;S", 3, 1),
    ("time|120 h|3 days", 3, 1),
    ("time|120|100-200", 3, 1),
    ("time|120|340*", 3, 1),
    ("time,count|120,2.5", 2, 2),
    ("time,count|120,2|340,", 3, 2),
    ("time,count|120,2|340,-1", 3, 2),
    ("lower,upper|0,10|30,20", 3, 1),
    ("lower,upper|0,10|20,3O", 3, 2),
    ("time,entry|120,200", 2, 2),
    ("failures,survivors|120,34O|560,700", 2, 2),
    ("start,end|2024-01-01,2024-02-30|2024-01-01,2024-02-03", 2, 2),
    ("start,end|2024-03-01,2024-02-03", 2, 2),
    ("start,end|13/01/2024,14/01/2024|01/13/2024,01/14/2024", 3, 1),
    ('time,status,note|120,F,"6 inch|340,S,|560,F,', 2, 3),
    ("120, 340, 5b0, 700", 1, 3),
    ("hours|120|340||Still running at the end|560|700", 5, 1),
    ("Unit Time Status|A 1 120 F|B 2 340 S", 2, 4),
    ("time,120,340,560|status,F,S,F", 1, 1),
    ("", None, None),
    ("time,status", None, None),
    ("Dear all,|please find the data attached.", None, None),
    ('{"failures": [-1]}', None, None),
    ('{"failures": [1', None, None),
    ("<html><table><tr><td>120", None, None),
]


def text(lines):
    return lines.replace("|", "\n").replace("¦", "|")


@pytest.mark.parametrize(("lines", "wanted"), READABLE)
def test_a_file_that_has_one_meaning(lines, wanted):
    assert outcome(text(lines)) == spelled(wanted)


@pytest.mark.parametrize("lines", UNCLEAR_STATUS)
def test_a_status_that_tools_disagree_about(lines):
    assert outcome(text(lines))[0] == "ambiguous_status"


@pytest.mark.parametrize("lines", UNCLEAR)
def test_a_file_that_could_be_read_two_ways(lines):
    assert outcome(text(lines))[0] == "ambiguous_file"


@pytest.mark.parametrize(("lines", "row", "column"), FAULTY)
def test_a_fault_is_reported_with_its_place(lines, row, column):
    assert outcome(text(lines)) == ("invalid_file", row, column)


@pytest.mark.parametrize(
    ("lines", "reading", "wanted"),
    [
        ("time,status|120,1|340,0|560,1", {"failure_values": [1]}, THREE),
        ("time,status|120,0|340,1|560,0", {"censored_values": ["1"]}, THREE),
        ("time,failed|120,0|340,1|560,0", {"failure_values": [0]}, THREE),
        ("time,status|120,2|340,1|560,2", {"failure_values": [2], "censored_values": [1]}, THREE),
        ("time,status|120,TRUE|340,FALSE|560,TRUE", {"failure_values": [True]}, THREE),
        ("time,status|120,x|340,|560,x", {"failure_values": ["x"]}, THREE),
        ("t,m|120,a|340,b|560,a", {"columns": {"status": "m"}, "failure_values": ["a"]}, THREE),
        ("120,1|340,0|560,1", {"columns": {"time": 1, "status": 2}, "failure_values": [1]}, THREE),
        ("120,1|340,0|560,1", {"failure_values": [1]}, THREE),
        ("hours,cycles|1,30|2,90", {"columns": {"time": "Cycles"}}, "30 90"),
        ("a,b|1,30|2,", {"columns": {"lower": "a", "upper": "b"}}, "1..30 2+"),
        ("time;n|1.250;2", {"decimal": ","}, "1250x2"),
        ("1,250|2,500", {"decimal": ","}, "1.25 2.5"),
        ("1,250|2,500", {"decimal": "."}, "1250 2500"),
        ("start,end|01/02/2024,03/02/2024", {"day_first": True}, "2"),
        ("start,failure date|2024-01-01,2024-01-03|2024-01-01,", {"as_of": "2024-02-01"}, "2 31+"),
    ],
)  # fmt: skip
def test_the_reading_settles_it(lines, reading, wanted):
    assert outcome(text(lines), **reading) == spelled(wanted)


@pytest.mark.parametrize(
    ("lines", "code"),
    [
        ("time,ind|120,1|340,0|560,1", "ignored_status"),
        ("time,x1|120,yes|340,no|560,yes", "ignored_status"),
        ("time,failed,weight|120,1,3|340,0,12", "ignored_count"),
        ("time,failed,k|120,1,3|340,0,12|400,0,1", "ignored_count"),
    ],
)
def test_an_ignored_column_that_may_matter_is_a_warning(lines, code):
    assert [each.code for each in read(text(lines)).warnings] == [code]


def test_the_reply_accounts_for_every_row_and_column():
    how = read(text("Pumps||id,time,status,site|1,120,F,A|# moved|2,340,S,B|Total,460,,")).how
    assert [(each.row, each.reason) for each in how.skipped_rows] == [
        (1, "a title"),
        (2, "blank"),
        (5, "a comment"),
        (7, "a total or summary"),
    ]
    assert [(each.column, each.header) for each in how.ignored_columns] == [(1, "id"), (4, "site")]
    assert how.reading.columns.model_dump() == {"time": "time", "status": "status"}
    assert (how.reading.failure_values, how.reading.censored_values) == (["F"], ["S"])
