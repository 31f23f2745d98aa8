import random
from contextlib import suppress

from service.intake.errors import FileError
from tests.intake.helpers import read
from tests.intake.test_layouts import FAULTY, READABLE, text


def mutated(rng, content):
    content = bytearray(content)
    pieces = [*map(str.encode, ',;\t "\n+<>-.0#e:/'), b"\xff", b"\0", b"1e999", b"NA", b"Total"]
    for _ in range(rng.randint(1, 4)):
        at = rng.randint(0, len(content))
        piece = rng.choice([*pieces, b"", content[rng.randint(0, at) : at]])
        content[at : at + rng.choice([0, 0, 1, 3, 20])] = piece
    return bytes(content)


def test_damaged_text_gives_valid_records_or_a_file_error():
    rng, answered = random.Random(5), 0
    for _ in range(4000):
        with suppress(FileError):
            found = read(mutated(rng, text(rng.choice(READABLE + FAULTY)[0]).encode()))
            lower, upper, entry, count = found.records
            assert ((lower >= 0) & (lower <= upper) & (entry <= upper) & (count >= 1)).all()
            answered += 1
    assert answered > 400
