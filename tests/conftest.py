import json
import os
import pickle
from dataclasses import dataclass

import pytest

from bepo.cli.main import main
from bepo.extend import Task
from bepo.verification.references import reference_cases
from bepo_fd import FiniteDifference
from bepo_fem import FiniteElement
from bepo_mc import MonteCarlo
from bepo_spectral import SpectralElement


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


@pytest.fixture
def shared_laws(monkeypatch, tmp_path_factory):
    """A default method solves each reference case once in a run, and each test gets a copy of its own.

    It is for tests that only read the answer. One that patches or watches a solve must not use it.
    """
    folder = tmp_path_factory.getbasetemp()
    folder = folder.parent if "PYTEST_XDIST_WORKER" in os.environ else folder
    tasks = [Task(case.oscillator) for case in reference_cases().values()]

    def shared(default, solve):
        def stationary(method, task):
            if method != default or task not in tasks:
                return solve(method, task)
            path = folder / f"{type(method).__name__}-{tasks.index(task)}"
            if path.exists():
                return pickle.loads(path.read_bytes())
            laws, part = solve(method, task), path.with_suffix(f".{os.getpid()}")
            part.write_bytes(pickle.dumps(laws))
            part.replace(path)
            return laws

        return stationary

    for kind in (FiniteDifference, FiniteElement, MonteCarlo, SpectralElement):
        monkeypatch.setattr(kind, "stationary", shared(kind(), kind.stationary))
