"""Whatever is done to a file, it is read, or refused with our own error."""

import contextlib
import random
import re

import pytest

from cadapp._errors import InputError
from cadapp._imports.kinds import kind_of
from cadapp._imports.response_fit import fit_response
from cadapp._imports.responses import read_response
from cadapp._imports.saved_models import read_model
from cadapp._imports.step_fit import fit_step
from cadapp._imports.step_tests import read_step_test
from tests.imports import test_instruments, test_responses, test_saved_models, test_step_tests

pytestmark = pytest.mark.filterwarnings("error")

ROUNDS = 500
WORDS = [
    "",
    ",",
    ";",
    "\t",
    " ",
    "\n",
    '"',
    "#",
    "!",
    "[",
    "(",
    ")",
    "0",
    "-",
    ".",
    "e",
    "1e999",
    "1e-320",
    "nan",
]
WORDS += [
    "dB",
    "°",
    "Hz",
    "kHz",
    "Phase",
    "Time",
    "real",
    "12:30",
    "31.02.2024",
    "1,5",
    "²",
    "٣",
    "9" * 50,
    "1e30",
]


def mutated(text, rng):
    lines = text.split("\n")[: rng.choice([4, 15, 40, 40])]
    for _ in range(rng.randint(1, 3)):
        row, kind = rng.choice([0, 1, rng.randrange(len(lines))]) % len(lines), rng.random()
        parts = re.split(r"([^\w.-])", lines[row])
        if kind < 0.6:
            parts[rng.randrange(len(parts))] = rng.choice(WORDS)
            lines[row] = "".join(parts)
        elif kind < 0.8:
            lines = "\n".join(lines).replace(rng.choice(parts) or ",", rng.choice(WORDS)).split("\n")
        else:
            lines[row : row + rng.randint(0, 1)] = [rng.choice(lines)] * rng.randint(1, 4)
    return "\n".join(lines)


def test_response_tables(write):
    rng, read = random.Random(0), 0
    texts = [*test_responses.LAYOUTS.values(), *(each[0] for each in test_responses.AMBIGUOUS.values())]
    texts += test_instruments.RESPONSES.values()
    texts += 3 * [each[1] for each in test_responses.NETWORKS.values()]
    for _ in range(2 * ROUNDS):
        path = write(mutated(rng.choice(texts), rng))
        settings = rng.choice([{}, {}, {"columns": "Hz, dB, phase"}, {"run": 0}, {"decimal": "comma"}])
        with contextlib.suppress(InputError):
            kind_of(path)
            response = read_response(path, settings)
            read += 1
            if read % 10 == 0:
                fit_response(response, order=1)
    assert read > ROUNDS / 10


def test_logs(write):
    rng, read = random.Random(1), 0
    texts = [*test_step_tests.LAYOUTS.values(), *test_instruments.LOGS.values()]
    for _ in range(2 * ROUNDS):
        path = write(mutated(rng.choice(texts), rng))
        with contextlib.suppress(InputError):
            kind_of(path)
            test = read_step_test(path, rng.choice([{}, {"interval": 1}, {"before": 0}]))
            read += 1
            if read % 10 == 0:
                fit_step(test, rng.choice(["first-order", "second-order", "integrating"]))
    assert read > ROUNDS / 20


def test_model_files(write):
    rng, refused = random.Random(2), 0
    for _ in range(ROUNDS):
        content, suffix = rng.choice(list(test_saved_models.FILES.values()))
        data = bytearray(content)
        for _ in range(rng.randint(1, 3)):
            data[rng.randrange(min(len(data), 700))] = rng.choice([0, 1, 14, 127, 255, rng.randrange(256)])
        try:
            read_model(write(bytes(data), suffix))
        except InputError:
            refused += 1
    assert 0 < refused < ROUNDS
