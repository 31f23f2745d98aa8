import pytest

from harness.synthetic import right_censored
from tests.helpers import B10, reply_differences

PATH = "/v1/estimates/batch"
OPTIONS = {"model": {"family": "weibull"}, "quantities": [B10], "level": 0.9}


def test_each_result_is_the_single_one_in_its_place(client, rng):
    """Enough sets to be shared among processes."""
    sets = [{"name": f"<{each}>", "data": right_censored(15, rng)} for each in range(90)]
    reply = client.post(PATH, json={**OPTIONS, "data_sets": sets}).json()
    assert [each["name"] for each in reply["results"]] == [each["name"] for each in sets]
    assert reply["problems"] == 0
    for index in (0, 41, 89):
        single = client.post("/v1/estimates", json={**OPTIONS, "data": sets[index]["data"]})
        assert reply_differences(single.json(), reply["results"][index]["result"], 1e-6) == []


def test_a_signed_family_takes_each_set_s_own_unit(client):
    sets = [{"name": "", "data": {"failures": [4 * x, 5 * x, 6 * x]}} for x in (1e-9, 1e12)]
    reply = client.post(PATH, json={"model": {"family": "normal"}, "data_sets": sets}).json()
    found = [each["result"]["parameters"]["mu"]["median"] for each in reply["results"]]
    assert found == pytest.approx([5e-9, 5e12], rel=1e-4, abs=0)


def test_bad_sets_fail_alone_and_say_where(client):
    data = [
        {"failures": [1, -2]},
        {},
        {"failures": [3, 4, 6]},
        {"failures": [0, 2]},
        {"right_censored": [5]},
        None,
        {"records": [{"lower": 3, "upper": 2}]},
    ]
    sets = [{"name": "same", "data": each} for each in data]
    reply = client.post(PATH, json={**OPTIONS, "data_sets": sets}).json()
    assert reply["problems"] == 6
    assert [each["result"] is None for each in reply["results"]] == [at != 2 for at in range(7)]
    problems = [each["problem"] for each in reply["results"] if each["problem"]]
    assert [(each["code"], each["errors"][0]["pointer"]) for each in problems] == [
        ("invalid_request", "/data_sets/0/data/failures/1"),
        ("invalid_request", "/data_sets/1/data"),
        ("invalid_data", "/data_sets/3/data"),
        ("improper_posterior", "/model/priors/scale"),
        ("invalid_request", "/data_sets/5/data"),
        ("invalid_request", "/data_sets/6/data/records/0"),
    ]


@pytest.mark.parametrize(
    ("change", "pointer"),
    [
        ({"model": {"family": "weibull", "known": {"rate": 1}}}, "/model/known/rate"),
        ({"quantities": [{"kind": "parameter", "name": "mu"}]}, "/quantities/0/name"),
        ({"data_sets": []}, "/data_sets"),
        ({"data_sets": [{"data": {"failures": [1]}}]}, "/data_sets/0/name"),
        ({"data_sets": [7]}, "/data_sets/0"),
    ],
)
def test_a_fault_that_is_no_set_s_own_fails_the_request(client, change, pointer):
    request = {**OPTIONS, "data_sets": [{"name": "a", "data": {"failures": [1, 2]}}], **change}
    reply = client.post(PATH, json=request)
    assert (reply.status_code, reply.json()["errors"][0]["pointer"]) == (422, pointer)
