"""The analyses at the prompt, called in this process. The files made here are synthetic."""

import json
import math
import re
import shlex

import pytest

from service.cli import main
from service.cli.flags import specs
from service.sections.numbers import number
from tests.helpers import ROOT

PUMPS = f"{shlex.quote(str(ROOT / 'examples/pumps.csv'))} --family weibull"
EXPONENTIAL = "--family exponential"
TIMES = [60, 75, 85, 92, 100, 108, 115, 125, 140, 160]


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lots = [f"{x * factor},{lot}" for lot, factor in (("A", 1), ("<b>B", 2)) for x in TIMES]
    oven = [f"{x * factor},{heat}" for heat, factor in ((80, 1), (60, 4)) for x in TIMES]
    modes = [f"{x},{'surge' if index % 3 else 'wear'}" for index, x in enumerate(TIMES)]
    for name, rows in {
        "lots": ["time,Lot", *lots],
        "oven": ["time,Temp", *oven],
        "modes": ["time,mode", *modes],
        "none": ["1000+"] * 10,
    }.items():
        (tmp_path / f"{name}.csv").write_text("\n".join(rows))

    def run(command):
        main(shlex.split(command))
        printed = capsys.readouterr().out
        return json.loads(printed) if "--json" in command else printed

    return run


def test_the_headline_is_the_median_with_its_interval_and_the_lower_bound(run):
    (life,) = run(f"fit {PUMPS} --b-life 10 --json")["quantities"]
    figures = life["median"], life["one_sided"]["lower"], *life["equal_tailed"].values()
    row = r"B10 life \(hours\) +{} +at least {} +{} to {} ".format(*map(number, figures))
    printed = run(f"fit {PUMPS} --b-life 10 --rank-regression")
    assert re.search(row, printed)
    assert all(each in printed for each in ("shape β", "RRX"))


def test_a_warning_offers_the_flag_that_compares_the_groups(run):
    assert "Try: --group Lot" in run("fit lots.csv --family weibull")
    printed = run("fit lots.csv --family weibull --group Lot --reference 'Lot=<b>B'")
    ratio = re.search(r"Lot = <b>B outlasts Lot = A .* with a median of ([\d.]+)\.", printed)
    assert float(ratio[1]) == pytest.approx(2, rel=0.02)


def test_a_life_is_given_at_the_use_condition(run):
    flags = "--stress Temp=arrhenius:celsius --at Temp=60 --mttf --json"
    (life,) = run(f"fit oven.csv {EXPONENTIAL} {flags}")["quantities"]
    assert life["mle"]["value"] == pytest.approx(4 * sum(TIMES) / len(TIMES), rel=1e-4)


def test_life_without_a_mode_stands_beside_life_with_it(run):
    reply = run(f"fit modes.csv {EXPONENTIAL} --without surge --mttf --json")
    found = [each["mle"]["value"] for each in reply["quantities"]]
    assert found == pytest.approx([sum(TIMES) / 10, sum(TIMES) / 4], rel=1e-4)


def test_no_failure_and_a_shape_give_the_weibayes_bound(run):
    printed = run("fit none.csv --family weibull --known shape=2")
    assert f"at least {1000 * math.sqrt(10 / math.log(20)):,.0f}" in printed
    assert "Weibayes bound" in printed


def test_remaining_life_is_that_of_a_survivor(run):
    reply = run(f"fit {PUMPS} --b-life 10 --age 3000 --json")
    assert reply["quantities"][0]["quantity"] == {"kind": "life", "fraction": 0.1, "age": 3000}


def test_a_claim_at_the_lower_bound_has_its_probability(run):
    bound = run(f"fit {PUMPS} --b-life 10 --json")["quantities"][0]["one_sided"]["lower"]
    assert "is 95%." in run(f"claim {PUMPS} --b-life 10 --at-least {bound}")


def test_the_classical_plan_needs_no_file(run):
    reply = run("plan --reliability 95% --confidence 95% --json")
    assert reply["units"] == 59
    flags = "--reliability 0.9 --life 1000 --confidence 0.9 --units 6 --known shape=2 --json"
    wanted = 1000 * math.sqrt(math.log(0.1) / (6 * math.log(0.9)))
    assert run(f"plan {flags}")["duration"] == pytest.approx(wanted, rel=1e-3)


@pytest.mark.parametrize(
    ("command", "field", "digits"),
    [
        (f"predict {PUMPS} --units 20 --rank 2", "median", 4),
        (f"forecast {PUMPS} --horizon 600 --periods 2 --age-limit 9000", "mean", 3),
        (f"replace {PUMPS} --planned-cost 1 --failure-cost 10", "age", 3),
    ],
)
def test_a_sentence_holds_the_reply_s_figure(run, command, field, digits):
    command += " --known shape=2"
    assert f" {number(run(f'{command} --json')[field], digits)} " in run(command)


def test_a_report_is_whole_and_escapes_the_user_s_text(run, tmp_path):
    run(f"fit lots.csv {EXPONENTIAL} --group Lot --report report.html")
    page, _, scripts = (tmp_path / "report.html").read_text("utf-8").partition("<script>")
    assert "<b>" not in page
    assert all(
        each in page for each in ("Lot = &lt;b&gt;B", "Default prior for rate", "Probability plot")
    )
    assert "plotly.js" in scripts


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("fit none.csv --family weibull", "--known shape=VALUE"),
        ("fit oven.csv --stress Temp=arrhenius", "needs a unit"),
        ("fit oven.csv --stress Temp=power --b-life 10", "--at Temp=VALUE"),
        ("fit oven.csv --at Temp=20", "not in the model"),
        ("fit modes.csv --without leak", '"wear", "surge"'),
        ("fit lots.csv --modes", "--mode"),
        ("fit lots.csv --reliability -1", "--reliability: "),
        ("fit lots.csv --report lots.csv", ".html"),
        ("claim lots.csv --at-least 1", "one thing"),
        ("predict lots.csv --rank 2", "--rank (2) cannot be above --units"),
        ("forecast lots.csv --horizon 0", "--horizon: "),
        ("plan --reliability 0.9", "--confidence"),
    ],
)
def test_an_error_speaks_of_flags(run, command, words):
    with pytest.raises(SystemExit) as ended:
        run(command)
    assert words in ended.value.code
    assert not re.search(r"[`{]|/model", ended.value.code)


def test_a_coefficient_s_name_keeps_its_equals_sign():
    assert specs.named_spec("lot=B=normal:mu=0,sigma=1") == ("lot=B", "normal:mu=0,sigma=1")
    assert specs.named_number("lot=B=0.5") == ("lot=B", "0.5")


def test_a_name_with_a_line_break_keeps_to_its_line(run, tmp_path):
    rows = [f'{x * factor},"{lot}"' for lot, factor in (("A", 1), ("B\nCaution", 2)) for x in TIMES]
    (tmp_path / "broken.csv").write_text("\n".join(["time,Lot", *rows]))
    assert "\nCaution " not in run(f"fit broken.csv {EXPONENTIAL} --group Lot")


def test_a_cost_turns_a_claim_into_a_decision(run):
    claim = f"claim {PUMPS} --b-life 10 --at-least 1500"
    assert "the claim." not in run(claim)
    assert "Make the claim." in run(f"{claim} --cost 2")
    assert "Do not make the claim." in run(f"{claim} --cost 50")


def test_the_repairs_flag_sets_the_model_and_reads_a_log_as_histories(run, tmp_path):
    (tmp_path / "log.csv").write_text("unit,age,event\nA,70,end\nB,10,repair\nB,30,end")
    (tmp_path / "pumps.csv").write_text("a,b\n60,1\n40,0")
    for file in ("log.csv", "pumps.csv --exposure a --failures b"):
        reply = run(f"fit {file} {EXPONENTIAL} --repairs as_old --json")
        assert reply["model"]["repairs"] == "as_old"
        assert (reply["data"]["units"], reply["data"]["repairs"]) == (2, 1)
        assert reply["parameters"]["rate"]["mle"]["value"] == pytest.approx(1 / 100)
    with pytest.raises(SystemExit, match=r"(?s)--repairs as_old.*--repairs as_new"):
        run("fit log.csv")
    plain = run(f"fit {PUMPS} --repairs as_new --json")
    assert plain["parameters"] == run(f"fit {PUMPS} --json")["parameters"]


@pytest.mark.parametrize(
    ("flags", "shipped"), [("", 700), ("--ship 50@2", 750), ("--no-file-shipments", None)]
)
def test_a_forecast_counts_a_chart_s_later_rows_as_shipments(flags, shipped, tmp_path, capsys):
    chart = tmp_path / "chart.csv"
    chart.write_text(
        "Month,Shipped,Feb,Mar,Apr\nJan,900,3,5,8\nFeb,900,,4,7\nMar,900,,,2\nApr,700,,,"
    )
    asked = f"{EXPONENTIAL} --horizon 6 --cost-per-failure 80 --riskiest 2 --json {flags}"
    main(["forecast", str(chart), *asked.split()])
    reply = json.loads(capsys.readouterr().out)
    assert (reply.get("shipped"), len(reply["riskiest"])) == (shipped, 2)
    assert reply["cost"]["mean"] == pytest.approx(80 * reply["mean"])


def test_a_random_effect_answers_for_a_new_lot_unless_one_is_named(run):
    lots = shlex.quote(str(ROOT / "service/web/examples/synthetic_lots.csv"))
    new, bad = (
        run(f"fit {lots} {EXPONENTIAL} --random Lot --json {at}") for at in ("", "--at Lot=L07")
    )
    assert (len(new["quantities"]), len(new["levels"])) == (1, 30)
    assert bad["quantities"][0]["median"] < new["quantities"][0]["median"] / 2


def test_measurements_need_their_level_of_failure(run):
    wear = shlex.quote(str(ROOT / "service/web/examples/synthetic_wear.csv"))
    with pytest.raises(SystemExit, match="--failure-at VALUE"):
        run(f"fit {wear}")
    reply = run(f"fit {wear} --family lognormal --failure-at 5 --known start=0 --json")
    assert (reply["model"]["degradation"]["failure_at"], len(reply["levels"])) == (5, 8)
