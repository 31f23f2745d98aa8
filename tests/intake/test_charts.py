"""Warranty charts. All the data is synthetic."""

from datetime import date

import pytest

from service.intake.errors import FileError
from tests.intake import workbooks
from tests.intake.helpers import described, outcome, read, spelled, units
from tests.intake.test_layouts import text

CHART = "Month,Shipped,{},{},{}|{},100,3,5,8|{},120,,4,7|{},90,,,2"
MONTHS = CHART.format("Feb", "Mar", "Apr", "Jan", "Feb", "Mar")
WANTED = "<1x9 1..2x12 2..3x8 3+x84 2+x109 1+x88"


@pytest.mark.parametrize(
    "periods",
    [
        "Nov,December,Jan.,FEB",
        "Dez,Jan,Feb,März",
        "Nov-23,Dec-23,Jan-24,Feb-24",
        "2023-11,2023-12,2024-01,2024-02",
        "11/2023,12/2023,1/2024,2/2024",
        "202311,202312,202401,202402",
        "2023-11-30,2023-12-31,2024-01-31,2024-02-29",
        "01/01/2024,01/02/2024,01/03/2024,01/04/2024",
        "11/1/2023,12/1/2023,1/1/2024,2/1/2024",
        "2024-01-01,2024-01-08,2024-01-15,2024-01-22",
        "Q3 2023,Q4 2023,Q1 2024,Q2 2024",
        "Q3,Q4,Q1,Q2",
        "2020-W52,2020-W53,2021-W01,2021-W02",
        "2020,2021,2022,2023",
        "1,2,3,4",
        "11,12,1,2",
        "Month 0,Month 1,Month 2,Month 3",
        "sty,lut,kwi,cze",
    ],
)
def test_the_names_of_periods(periods):
    names = periods.split(",")
    assert outcome(text(CHART.format(*names[1:], *names))) == spelled(WANTED)


@pytest.mark.parametrize(
    "lines",
    [
        f"Returns 2024||{MONTHS}|Total,310,3,9,17||Source: the service desk",
        f"{MONTHS}|,310,3,9,17",
        f"{MONTHS}|,,3,9,17",
        f"{MONTHS}|Apr,70,,,",
        "Month,Qty,Feb,Mar,Apr,Total,%|Jan,100,3,5,8,16,16%|Feb,120,-,4,7,11,9%|Mar,90,-,-,2,2,2%",
        "Month,Sold,Jan,Feb,Mar,Apr,May|Jan,100,,3,5,8,|Feb,120,,,4,7,|Mar,90,,,,2,",
        "Month,Sold,Feb,Mar,Apr|Mar,90,0,0,2|Feb,120,0,4,7|Jan,100,3,5,8",
        "Month,Sold,Jan,Feb,Mar|Jan,100,3,5,8|Feb,120,,4,7|Mar,90,,,2",
        "Month,Sold,Returns in,,|,,Feb,Mar,Apr|Jan,100,3,5,8|Feb,120,,4,7|Mar,90,,,2",
        ",,Feb,Mar,Apr|Jan,100,3,5,8|Feb,120,,4,7|Mar,90,,,2",
        "Ship,Month1,Month2,Month3|100,3,5,8|120,*,4,7|90,*,*,2|310,3,9,17",
        "Ship,Month1,Month2,Month3|100,3,5,8|120,0,4,7|90,0,0,2",
        "Ship Month1 Month2 Month3|100 3 5 8|120 * 4 7|90 * * 2",
        "Month,Units,1,2,3|Jan,100,3,5,8|Feb,120,4,7,|Mar,90,2,,",
        "Lot,Shipped,Feb,Mar,Apr|a,100,3,5,8|b,120,,4,7|c,90,,,2",
        MONTHS.replace(",", "\t"),
        "Ship,M1,M2,M3|100.0,3.0,5.0,8.0|120.0,*,4.0,7.0|90.0,*,*,2.0",
    ],
)
def test_as_people_keep_them(lines):
    assert outcome(text(lines)) == spelled(WANTED)
    assert [each.code for each in read(text(lines)).warnings] == ["assumed_reading"]


@pytest.mark.parametrize(
    ("lines", "wanted"),
    [
        ("Month,Sold,Feb,Mar,Apr|Jan,100,,5,|Mar,90,,,2", "<1x2 1..2x5 3+x95 1+x88"),
        ("Ship,M1,M2,M3|100,3,5,8|90,*,*,2", "<1x5 1..2x5 2..3x8 3+x84 1+x88"),
        ("Month,Sold,Feb,Mar,Apr|Jan,10,1,,|Feb,10,,2,|Mar,10,,,3", "<1x6 1+x24"),
        ("Month,Sold,Feb,Mar,Apr|Jan,10,1,1,*|Feb,10,*,2,1", "<1x3 1..2x2 2+x15"),
        ("Month,Sold,Mar,Jun|Jan,10,1,2|Feb,10,0,1", "<2 2..5x2 1..4 5+x7 4+x9"),
    ],
)
def test_gaps_and_limits(lines, wanted):
    assert outcome(text(lines)) == spelled(wanted)


def test_exact_returns_from_a_workbook_with_dates():
    days = [date(2024, month, 1) for month in (1, 2, 3)]
    rows = [["Returns"], ["Month", "Qty", *days[1:]], [days[0], 10, 1, 2], [days[1], 20, "", 3]]
    assert outcome(workbooks.xlsx({"A": rows}), returns="exact") == spelled("1x4 2x2 2+x7 1+x17")


def test_several_products_in_one_chart():
    content = text("Type,Month,Sold,Feb,Mar|A,Jan,10,1,2|A,Feb,10,,1|B,Jan,20,0,4|B,Feb,20,,0")
    assert outcome(content, where={"Type": ["B"]}) == spelled("1..2x4 2+x16 1+x20")
    assert described(read(content, {"conditions": ["Type"]}))[0] == {"Type": list("AAABAABB")}


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (MONTHS.replace("Mar,90,,", "Mar,90,1,").replace("Jan", "Jan-24"), "before its row"),
        (MONTHS.replace("120", "10"), "11 were returned"),
        (MONTHS.replace(",4,", ",4.5,"), "whole number"),
        (MONTHS.replace(",5,", ",*,"), "Write the returns, or 0"),
        (MONTHS.replace("Apr", "Aprl"), "names none"),
        (f"{MONTHS}|Apr,12O,,,", "not a number of units"),
        ("Month,Sold,Feb,Mar,Total|Jan,100,3,5,5|Feb,120,,4,4", "cumulative"),
        (f"Cumulative returns|{MONTHS}", "cumulative"),
        ("Month,Feb,Mar,Apr|Jan,3,5,8|Feb,,4,7|Mar,,,2", "units shipped"),
        ("Month,Jan,Feb,Mar|Shipped,100,120,90|Feb,3,,|Mar,5,4,|Apr,8,7,2", "units shipped"),
        ("Month,Sold,1,2,3|Jan,100,3,5,8|Feb,120,4,7,0|Mar,90,2,0,0", "which periods"),
    ],
)
def test_a_chart_that_cannot_be_trusted_is_refused(lines, message):
    with pytest.raises(FileError, match=message):
        read(text(lines))


def test_other_tables_are_no_charts():
    assert outcome(text("time,n,p1,p2,p3|120,2,1,0,1|340,1,0,1,1")) == spelled("120x2 340")
    assert outcome(text("status,time,n|in service,1,2|failed,5,3")) == spelled("1+x2 5x3")
    assert outcome(text("Installed,hours,m1,m2|2024-01-01,120,1,2")) == spelled("120")
    with pytest.raises(FileError, match="none was found"):
        read(text("time|120"), returns="exact")


@pytest.mark.parametrize(
    ("head", "rows"),
    [
        ("Month,Shipped,Feb,Mar,Apr", "Jan,1000,3,5,8|Feb,1200,,4,7|Mar,900,,,2"),
        ("Month,Shipped,1,2,3", "Jan,1000,3,5,8|Feb,1200,4,7,|Mar,900,2,,"),
    ],
)
@pytest.mark.parametrize(
    ("returns", "after"), [("exact", [0, 1, 2]), ("mid_period", [0, 0.5, 1.5])]
)
def test_rows_with_no_period_yet_are_shipments(head, rows, returns, after):
    found = read(text(f"{head}|{rows}|Apr,800,,,|May,700,,,|Jun,600,,,"), returns=returns)
    assert [(x.after, x.count) for x in found.shipments] == [
        *zip(after, [800, 700, 600], strict=True)
    ]
    assert found.how.skipped_rows == []
    assert units(found) == units(read(text(f"{head}|{rows}"), returns=returns))


def test_shipments_keep_their_calendar_and_conditions_and_are_chosen_as_rows_are():
    content = text(
        "Plant,Month,Shipped,2024-02,2024-03|A,2024-01,90,1,2|A,2024-02,80,,1|A,2024-06,70,,"
        "|B,2024-01,60,1,1|B,2024-03,50,,"
    )
    found = read(content, columns={"conditions": ["Plant"]}, where={"Plant": ["A"]})
    assert [x.model_dump() for x in found.shipments] == [
        {"after": 3, "count": 70, "conditions": {"Plant": "A"}}
    ]
