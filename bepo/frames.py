"""Tables for pandas, which is an extra."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from bepo.errors import ResourceError

Frame: TypeAlias = Any
"""A `pandas.DataFrame`."""


def frame_of(columns: Mapping[str, Any], index: Sequence[str] = ()) -> Frame:
    """The columns of these names become the index."""
    try:
        import pandas
    except ImportError:
        raise ResourceError(
            "'to_frame' needs pandas; install it in bepo's folder with: pip install '.[pandas]'."
        ) from None
    frame = pandas.DataFrame(columns)
    return frame.set_index([*index]) if index else frame
