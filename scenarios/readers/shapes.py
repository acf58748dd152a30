"""The outlines of places, from a shapefile, GeoJSON or any other format that GDAL reads."""

from collections.abc import Sequence
from math import cos, radians
from pathlib import Path

import numpy as np

from market.numerics.arrays import Floats
from scenarios.common.input_error import InputError
from scenarios.common.input_warning import warn
from scenarios.readers.place_columns import some
from scenarios.readers.positions import comparable

Outlines = dict[str, list[Floats]]
"""By a place's name, its rings of points. Those of holes run the other way round."""


def read_outlines(path: str | Path, names: Sequence[str]) -> Outlines:
    """The outlines of these places, found by whichever of the file's fields names the most."""
    try:
        import pyogrio
        import shapely
    except ImportError:
        raise InputError("--shapes needs an extra: pip install 'citybook[shapes]'") from None
    if not Path(path).exists():  # GDAL would take some other text for an address, and fetch it.
        raise InputError(f"there is no file {path}")
    try:
        _, _, shapes, fields = pyogrio.raw.read(Path(path).resolve(), force_2d=True)
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        raise InputError(
            f"cannot read outlines from {path}: {str(error).partition('.;')[0]}"
        ) from None
    wanted = dict(zip(comparable(names), names, strict=True))
    keys = [comparable([str(cell).strip() for cell in field]) for field in fields]
    codes = max(keys, key=lambda key: len(wanted.keys() & set(key)), default=[])
    outlines: Outlines = {}
    for code, shape in zip(codes, () if shapes is None else shapes, strict=False):
        if code in wanted:
            parts = shapely.get_parts(shapely.normalize(shapely.from_wkb(shape)))
            for ring in shapely.get_rings(parts):
                outlines.setdefault(wanted[code], []).append(shapely.get_coordinates(ring))
    if not outlines:
        raise InputError(f"{path} has an outline for none of the places, such as {some(names, 3)}")
    if missing := [name for name in names if name not in outlines]:
        warn(f"{path} has no outline for {some(missing)}, which the maps leave out")
    points = np.concatenate([ring for rings in outlines.values() for ring in rings])
    if (np.abs(points) <= (360, 90)).all():  # Degrees of longitude shrink towards the poles.
        scale = cos(radians(points[:, 1].mean())), 1
        return {name: [ring * scale for ring in rings] for name, rings in outlines.items()}
    return outlines
