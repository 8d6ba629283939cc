"""One suite for every method."""

from collections.abc import Callable, Iterator

from bepo.errors import UnsupportedError
from bepo.methods.method import Method
from bepo.methods.registry import as_method, method_names, name_of
from bepo.runtime import quietly, report_progress
from bepo.verification import exact, in_time, measured
from bepo.verification.check import Check, Subject, Verification

GROUPS: tuple[Callable[[Subject], Iterator[Check]], ...] = (
    exact.gaussian_law,
    exact.boltzmann_law,
    exact.total_mass,
    exact.energy_balance,
    exact.ultra_weak_form,
    exact.symmetry,
    exact.change_of_units,
    measured.finite_lambda,
    measured.reference_values,
    measured.declared_order,
    in_time.linear_transient,
    in_time.long_time_limit,
)
OPTIONAL = (measured.declared_order, in_time.linear_transient, in_time.long_time_limit)
"""A method may decline these."""


def verify(*methods: str | Method) -> Verification:
    """Put methods, by default all installed ones, through the checks. In a test: `assert verify(method)`."""
    subjects = [Subject(name_of(method), method) for method in map(as_method, methods or method_names())]
    checks: list[Check] = []
    while subjects:
        subject = subjects.pop(0)
        for done, group in enumerate(GROUPS):
            name = group.__name__.replace("_", " ")
            report_progress(f"{subject.name}: {name}", done / len(GROUPS))
            try:
                with quietly():
                    checks.extend(group(subject))
            except UnsupportedError as refusal:
                optional = group in OPTIONAL
                checks.append(Check(subject.name, name, optional, "not offered", "an answer", str(refusal)))
            except Exception as error:  # A broken method fails its check, and the suite goes on.
                checks.append(Check(subject.name, name, False, type(error).__name__, "an answer", str(error)))
    return Verification(tuple(checks))
