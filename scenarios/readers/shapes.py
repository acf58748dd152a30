"""The outlines of places, from a shapefile, GeoJSON or any other format that GDAL reads."""

import json
import re
import zipfile
from collections.abc import Iterator, Sequence
from math import cos, radians
from pathlib import Path
from typing import Any
from warnings import catch_warnings

import numpy as np

from market.numerics.arrays import Floats
from scenarios.common.input_error import InputError
from scenarios.common.input_warning import warn
from scenarios.common.printing import some
from scenarios.readers import projection
from scenarios.readers.compression import names_in_archive, open_binary
from scenarios.readers.positions import comparable
from scenarios.storage.text import decode

Outlines = dict[str, list[Floats]]
"""By a place's name, its rings of points. Those of holes run the other way round."""
Polygons = dict[str, list[Any]]
"""By a place's name, its parts as Shapely has them."""

_IN_A_ZIP = re.compile(r"(.*/)?[^./][^/]*\.(shp|gpkg|fgb|kml|(geo|topo)?json)", re.IGNORECASE)
# A bracket, after any byte-order mark and spaces.
_JSON = re.compile(rb"[\x00\s\xef\xbb\xbf\xfe\xff]*[\[{]")


def read_outlines(path: str | Path, names: Sequence[str]) -> Outlines:
    """The outlines of these places, from whichever layer and field of the file names the most."""
    try:
        import pyogrio
        import shapely
    except ImportError:
        raise InputError("--shapes needs an extra: pip install 'citybook[shapes]'") from None
    if not Path(path).exists():  # GDAL would take some other text for an address, and fetch it.
        raise InputError(f"there is no file {path}")
    layers, errors = [], []
    for source in _sources(Path(path)):
        try:
            with catch_warnings(action="ignore", category=RuntimeWarning):  # As of open rings.
                count = len(pyogrio.list_layers(source))
                layers += [_polygons(source, layer, names) for layer in range(count)]
        except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
            errors.append(re.sub(r"^'.*?' ", "", str(error)).partition(".;")[0])
    if errors and not layers:
        raise InputError(f"cannot read outlines from {path}: {errors[-1]}")
    if not (found := max(layers, key=len, default={})):
        raise InputError(f"{path} has an outline for none of the places, such as {some(names, 3)}")
    if missing := [name for name in names if name not in found]:
        warn(f"{path} has no outline for {some(missing)}, which the maps leave out")
    points = shapely.get_coordinates([part for parts in found.values() for part in parts])
    if (np.abs(points) <= (360, 90)).all():
        middle = projection.middle(*points.T)
        for name, parts in found.items():
            found[name] = shapely.transform(parts, lambda degrees: _flat(degrees, *middle))
    return {
        name: list(map(shapely.get_coordinates, shapely.get_rings(shapely.normalize(parts))))
        for name, parts in found.items()
    }


def _sources(path: Path) -> Iterator[str | bytes]:
    """What GDAL is to open. Its own prefixes keep a ! in a path from being read as an archive's."""
    address = path.resolve().as_posix()
    if path.is_dir():
        yield address
        yield from (f"/vsisubfile/0,{file.as_posix()}" for file in path.resolve().glob("*.shp"))
    elif zipfile.is_zipfile(path):
        yield (archive := f"/vsizip/{{{address}}}")
        for member in filter(_IN_A_ZIP.fullmatch, names_in_archive(path)):
            if member.lower().endswith("json"):
                with open_binary(path, member=f"^{re.escape(member)}$") as file:
                    yield _plain_json(decode(file.read(), str(path)))
            else:
                yield f"{archive}/{member}"
    else:
        with open_binary(path) as file:
            if _JSON.match(file.peek()):
                yield _plain_json(decode(file.read(), str(path)))
            else:
                yield f"/vsisubfile/0,{address}"


def _plain_json(text: str) -> bytes:
    """GeoJSON in UTF-8, with each feature's id among its fields: GDAL drops a numeric one."""

    def with_id(item: dict[str, Any]) -> dict[str, Any]:
        if "id" in item and item.keys() & {"geometry", "arcs"}:
            fields = item.get("properties")
            item["properties"] = fields if isinstance(fields, dict) else {}
            item["properties"]["feature id"] = str(item.pop("id"))
        return item

    try:
        document = json.loads(text, object_hook=with_id)
    except (ValueError, RecursionError):
        return text.encode()  # It may have a feature on each line. If not, GDAL says what is wrong.
    if isinstance(document, list):
        document = {"type": "FeatureCollection", "features": document}
    return json.dumps(document).encode()


def _polygons(source: str | bytes, layer: int, names: Sequence[str]) -> Polygons:
    import pyogrio
    import shapely

    _, _, shapes, fields = pyogrio.raw.read(source, layer=layer, force_2d=True)
    wanted = dict(zip(comparable(names), names, strict=True))
    keys = [comparable([str(cell).strip() for cell in field]) for field in fields]
    codes = max(keys, key=lambda key: len(wanted.keys() & set(key)), default=[])
    found: Polygons = {}
    for code, shape in zip(codes, () if shapes is None else shapes, strict=False):
        if code in wanted:
            # Twice, as a collection may hold a shape of several parts.
            parts = shapely.get_parts(shapely.get_parts(shapely.from_wkb(shape, on_invalid="fix")))
            for polygon in parts[shapely.area(parts) > 0]:
                found.setdefault(wanted[code], []).append(polygon)
    return found


def _flat(degrees: Floats, middle_lon: float, middle_lat: float) -> Floats:
    """Degrees of longitude shrink towards the poles, and run on across the 180th meridian."""
    east = (degrees[:, 0] - middle_lon + 180) % 360 - 180
    return np.column_stack([east * cos(radians(middle_lat)), degrees[:, 1]])
