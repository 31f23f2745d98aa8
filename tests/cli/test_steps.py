"""The flag for step stress."""

import argparse
import shlex

import pytest

from schemas.reading import Reading
from service.cli.flags import reading_flags


@pytest.mark.parametrize(
    ("flags", "steps"),
    [
        ("--steps none", []),
        (
            "--steps volts=25,air=dry@100,volts=35.5,air=wet",
            [
                {"until": 100, "conditions": {"volts": 25, "air": "dry"}},
                {"conditions": {"volts": 35.5, "air": "wet"}},
            ],
        ),
        (
            "--steps A:v=1@5,v=2 --steps B:v=3",
            [
                {"pattern": "A", "until": 5, "conditions": {"v": 1}},
                {"pattern": "A", "conditions": {"v": 2}},
                {"pattern": "B", "conditions": {"v": 3}},
            ],
        ),
    ],
)
def test_steps_are_read_and_written_as_flags(flags, steps):
    parser = argparse.ArgumentParser()
    reading_flags.add(parser)
    given = reading_flags.reading(parser.parse_args(shlex.split(flags)))
    reading = Reading.model_validate(given).model_dump()
    assert reading["steps"] == steps
    assert reading_flags.as_flags(reading) == flags
