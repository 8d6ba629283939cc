import json
from dataclasses import dataclass

import pytest

from bepo.cli.main import main


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=pytest.fail)

    def assert_refused(self, *words):
        assert (self.status, self.out) == (2, "")
        assert len(self.err.strip().splitlines()) == 1
        for word in words:
            assert word in self.err


@pytest.fixture
def bepo_command(capsys):
    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return Outcome(status, *capsys.readouterr())

    return run
