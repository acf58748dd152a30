"""Packing users' code for another process."""

import io
import marshal
from types import CodeType
from typing import Any

import cloudpickle


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, value: Any) -> Any:
        """cloudpickle drops the name of the file, by which a rule's source is found and cited."""
        if isinstance(value, CodeType):
            return marshal.loads, (marshal.dumps(value),)
        return super().reducer_override(value)


def pickled(value: object) -> bytes:
    """For `pickle.loads`, with any code that the other process could not import."""
    stream = io.BytesIO()
    _Pickler(stream).dump(value)
    return stream.getvalue()
