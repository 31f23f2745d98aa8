import json
import socket

import pytest

from service.intake import limits
from tests.intake import workbooks

CSV = b"Pumps\nid,hours,status\na,120,F\nb,340,S\nc,560,F\nd,610,F\n"
DATA = {"failures": [120, 560, 610], "right_censored": [340]}


def upload(client, content, path="/v1/data", **fields):
    form = {x: y if isinstance(y, str) else json.dumps(y) for x, y in fields.items()}
    return client.post(path, files={"file": ("lives", content)}, data=form)


def test_a_file_becomes_data_that_an_analysis_takes(client):
    reply = upload(client, CSV).json()
    assert reply["data"] == DATA | {"records": []}
    assert reply["summary"]["units"] == 4
    assert reply["skipped_rows"] == [{"row": 1, "reason": "a title", "text": "Pumps"}]
    assert reply["ignored_columns"] == [{"column": 1, "header": "id"}]
    assert upload(client, CSV, reading=reply["reading"]).json()["data"] == reply["data"]
    records = upload(client, b"lower,upper,count,entry\n,5,2,\n5,,3,1").json()["data"]
    request = {"data": records, "model": {"family": "exponential"}}
    assert client.post("/v1/estimates", json=request).json()["data"]["left_censored"] == 2


def test_a_file_gives_the_estimates_of_clean_json(client):
    request = {"model": {"family": "weibull"}}
    wanted = client.post("/v1/estimates", json=request | {"data": DATA}).json()
    book = workbooks.xlsx({"Data": [each.split(",") for each in CSV.decode().split()]})
    for content, fields in ((CSV, {"request": request}), (book, {"family": "weibull"})):
        reply = upload(client, content, "/v1/estimates/file", **fields).json()
        assert {name: reply[name] for name in wanted} == wanted


def test_a_question_comes_with_the_readings_that_answer_it(client):
    content = b"time,status\n120,1\n340,0\n"
    problem = upload(client, content).json()
    assert (problem["status"], problem["code"]) == (422, "ambiguous_status")
    answer = problem["question"]["answers"][1]
    assert answer["label"] == '"1" means still running'
    assert upload(client, content, reading=answer["reading"]).json()["data"]["failures"] == [340]


def test_a_bad_cell_has_its_place(client):
    (fault,) = upload(client, CSV.replace(b"340", b"34O")).json()["errors"]
    assert (fault["row"], fault["column"]) == (4, 2)


@pytest.mark.parametrize(
    ("fields", "pointer"),
    [
        ({}, "/family"),
        ({"family": "other"}, "/family"),
        ({"family": "weibull", "request": {"model": {"family": "gamma"}}}, "/family"),
        ({"request": "{"}, "/request"),
        ({"request": {"model": {"family": "gamma"}, "level": 2}}, "/request/level"),
        ({"family": "weibull", "reading": {"colums": {}}}, "/reading/colums"),
        ({"family": "weibull", "reading": {"columns": {"time": "age"}}}, "/reading/columns/time"),
    ],
)
def test_a_faulty_field(client, fields, pointer):
    reply = upload(client, CSV, "/v1/estimates/file", **fields)
    assert (reply.status_code, reply.json()["errors"][0]["pointer"]) == (422, pointer)


def test_a_body_that_is_no_form(client):
    assert "curl -F" in client.post("/v1/data", content=CSV).json()["detail"]


def test_a_file_past_the_limit_is_refused_before_it_is_sent(client):
    with socket.create_connection(("127.0.0.1", client.base_url.port), timeout=20) as connection:
        connection.sendall(
            b"POST /v1/data HTTP/1.1\r\nHost: localhost\r\nContent-Length: %d\r\n"
            b"Content-Type: multipart/form-data; boundary=x\r\n\r\n" % (2 * limits.MAX_BYTES)
        )
        assert connection.recv(12) == b"HTTP/1.1 413"


def test_the_forms_in_the_docs_work_as_they_stand(client):
    schemas = client.get("/openapi.json").json()["components"]["schemas"]
    forms = {"/v1/data": "Body_read_file", "/v1/estimates/file": "Body_estimate_file"}
    for path, name in forms.items():
        fields = schemas[name]["properties"]
        examples = {x: y["examples"][0] for x, y in fields.items() if x != "file"}
        placeholders = dict.fromkeys(examples, "string") | {"family": "weibull"}
        for form in (examples, placeholders):
            assert client.post(path, files={"file": b"5\n7\n9"}, data=form).status_code == 200
