import gzip
import json
import zipfile

import numpy as np
import pytest

from scenarios import InputError
from scenarios.readers.shapes import read_outlines

pyogrio, shapely = pytest.importorskip("pyogrio"), pytest.importorskip("shapely")

NAMES = ["0", "1", "2"]
SQUARES = [shapely.box(1000 * n, 0, 1000 * n + 900, 900) for n in range(3)]


def features(shapes=SQUARES):
    """In reverse, so that a feature's position is no guide to its name."""
    return [
        {"type": "Feature", "id": n, "properties": None, "geometry": shapely.geometry.mapping(each)}
        for n, each in enumerate(shapes)
    ][::-1]


def collection(features):
    return json.dumps({"type": "FeatureCollection", "features": features})


def write_layer(file, shapes=SQUARES, names=NAMES, **options):
    file.parent.mkdir(exist_ok=True)
    wkb, kind, fields = shapely.to_wkb(shapes), shapes[0].geom_type, [np.array(names, object)]
    pyogrio.raw.write(file, wkb, fields, ["code"], geometry_type=kind, crs="EPSG:3857", **options)


def assert_squares(file):
    outlines = read_outlines(file, NAMES)
    assert [shapely.Polygon(*outlines[name]) for name in NAMES] == list(shapely.normalize(SQUARES))


def open_rings():
    opened = features()
    for each in opened:
        each["geometry"]["coordinates"] = [each["geometry"]["coordinates"][0][:-1]]
    return collection(opened)


def nested():
    parts = ([shapely.MultiPolygon([each]), each.centroid] for each in SQUARES)
    return collection(features(map(shapely.GeometryCollection, parts)))


GEOJSON = {
    "numeric ids": collection(features()).encode(),
    "UTF-16": collection(features()).encode("utf-16"),
    "byte-order mark": collection(features()).encode("utf-8-sig"),
    "gzip": gzip.compress(collection(features()).encode()),
    "a bare list": json.dumps(features()).encode(),
    "open rings": open_rings().encode(),
    "collections": nested().encode(),
    "one a line": "\n".join(
        json.dumps(each | {"properties": {"code": each["id"]}}) for each in features()
    ).encode(),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", GEOJSON)
def test_every_form_of_geojson_gives_the_same_outlines(form, tmp_path):
    (tmp_path / "shapes").write_bytes(GEOJSON[form])
    assert_squares(tmp_path / "shapes")


@pytest.mark.parametrize("suffix", ["shp", "gpkg", "geojson"])
def test_a_file_is_read_under_any_path_and_in_a_folder_in_a_zip(suffix, tmp_path):
    write_layer(tmp_path / "plain" / f"tracts.{suffix}")
    folder = (tmp_path / "plain").rename(tmp_path / "new! #1; really?")
    files = list(folder.iterdir())
    with zipfile.ZipFile(folder / "all!.zip", "w") as archive:
        for file in files:
            archive.write(file, f"download/{file.name}")
            archive.writestr(f"__MACOSX/download/._{file.name}", "litter")
    assert_squares(folder / f"tracts.{suffix}")
    assert_squares(folder / "all!.zip")
    if suffix == "shp":
        assert_squares(folder)


def test_the_layer_is_taken_that_outlines_the_most_places(tmp_path):
    file = tmp_path / "county.gpkg"
    write_layer(file, shapely.centroid(SQUARES), layer="centres")
    write_layer(file, SQUARES[:1], ["2"], layer="county")
    write_layer(file, layer="tracts")
    assert_squares(file)


def test_a_county_across_the_180th_meridian_is_in_one_piece(tmp_path):
    sides = [(178.5, 179.5), (179.5, -179.5), (-179.5, -178.5)]
    squares = [shapely.box(west, 59.75, east, 60.25) for west, east in sides]
    (tmp_path / "shapes").write_text(collection(features(squares)))
    outlines = read_outlines(tmp_path / "shapes", NAMES)
    ends = [(ring[:, 0].min(), ring[:, 0].max()) for name in NAMES for ring in outlines[name]]
    np.testing.assert_allclose(ends, [(-0.75, -0.25), (-0.25, 0.25), (0.25, 0.75)], atol=0.1)


@pytest.mark.parametrize("content", [b"", b"name\n0\n", b'{"type": "Feat', b"[1]", b"PK\3\4 cut"])
def test_other_files_are_refused(content, tmp_path):
    (tmp_path / "shapes").write_bytes(content)
    with pytest.raises(InputError, match="shapes"):
        read_outlines(tmp_path / "shapes", NAMES)
