"""Results as .npz files: a JSON header and plain arrays, with no pickles.

The header describes the error model as a tree. A node is a JSON value, or has one of the tags "array"
(the name of an array in the file), "tuple", "dict", "law" (an index into the header's "laws"), or a
class name from `CLASSES` with that class's fields.
"""

import json
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from bepo.accuracy.approximation import Approximation, Comparison
from bepo.arrays import Array
from bepo.errors import InputError, UnsupportedError
from bepo.files import Where
from bepo.files.kinds import MEASURE
from bepo.files.writing import atomic, to_json
from bepo.laws.axis import Axis
from bepo.laws.demand_law import DemandLaw
from bepo.laws.grid_law import GridLaw
from bepo.laws.law import Law
from bepo.laws.mesh_law import MeshLaw
from bepo.laws.sampled_law import SampledLaw

MEASURE_FORMAT, DEMAND_FORMAT = "bepo measure", "bepo demand"
VERSIONS = {MEASURE_FORMAT: 2, DEMAND_FORMAT: 1}
"""Each version only adds fields, and their defaults are what the earlier versions meant."""
CLASSES: dict[str, Any] = {
    kind.__name__: kind for kind in (Approximation, Comparison, Axis, GridLaw, MeshLaw, SampledLaw, DemandLaw)
}
TREES = ("approximation", "solved")
"""The entries of the header that are trees. All others are plain JSON."""


def write(path: Where, form: str, **content: Any) -> None:
    """The content has a "method" and an "approximation", whose answers are each stored once."""
    arrays: dict[str, Any] = {}
    laws = content["approximation"].answers
    numbers = {id(law): number for number, law in enumerate(laws)}

    def encode(node: Any, by_reference: bool = True) -> Any:
        if by_reference and id(node) in numbers:
            return {"law": numbers[id(node)]}
        if isinstance(node, np.ndarray):
            arrays[name := f"array{len(arrays)}"] = node
            return {"array": name}
        if isinstance(node, Mapping):
            return {"dict": {key: encode(value) for key, value in node.items()}}
        if isinstance(node, tuple):
            return {"tuple": list(map(encode, node))}
        if type(node) in CLASSES.values():
            parts = {field.name: encode(getattr(node, field.name), by_reference) for field in fields(node)}
            return {type(node).__name__: parts}
        if isinstance(node, Law | DemandLaw):
            raise UnsupportedError(
                f"The method '{content['method']}' has its own kind of law, which cannot be saved."
            )
        return node

    header = {
        "format": form,
        "version": VERSIONS[form],
        "laws": [encode(law, by_reference=False) for law in laws],
        **{name: encode(entry) if name in TREES else entry for name, entry in content.items()},
    }
    with atomic(path, MEASURE) as temporary, temporary.open("wb") as stream:
        # Tabulated curves repeat themselves, and the weights of a measure do not.
        store = np.savez_compressed if form == DEMAND_FORMAT else np.savez
        store(stream, header=np.frombuffer(to_json(header).encode(), np.uint8), **arrays)


def read(path: Where) -> dict[str, Any]:
    """The content that `write` was given, and its "format". Damage raises whatever it meets first."""
    with open(path, "rb") as stream, np.lib.npyio.NpzFile(stream, allow_pickle=False) as arrays:
        header = json.loads(arrays["header"].tobytes())
        if not header["version"] >= 1:
            raise KeyError("version")
        if header["version"] > (known := VERSIONS[header["format"]]):
            raise InputError(
                f"'{path}' has format {header['version']}, from a newer bepo; "
                f"this one reads up to {known}, so upgrade it."
            )
        return header | _decoded(header, arrays)


def _decoded(header: dict[str, Any], arrays: Mapping[str, Array]) -> dict[str, Any]:
    laws: list[Any] = []

    def decode(node: Any) -> Any:
        if not isinstance(node, dict):
            return node
        ((tag, content),) = node.items()
        if tag in ("array", "law"):
            return arrays[content] if tag == "array" else laws[content]
        if tag == "tuple":
            return tuple(map(decode, content))
        entries = {key: decode(value) for key, value in content.items()}
        return entries if tag == "dict" else CLASSES[tag](**entries)

    laws.extend(map(decode, header["laws"]))
    return {name: decode(header[name]) for name in TREES if name in header}
