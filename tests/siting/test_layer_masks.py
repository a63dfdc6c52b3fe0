"""Setbacks from vector and raster layers, against exact distances."""

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
from pyproj import CRS
from rasterio.transform import Affine

from windatlas.errors import InputError
from windatlas.siting.layer_masks import layer_mask
from windatlas.siting.rules import slope_percent
from windatlas.siting.settings import LayerRule
from windatlas.terrain.grid import Grid

GRID = Grid(CRS.from_epsg(32639), 500_000, 3_840_000, 500, 80, 80)
CENTRES = shapely.points(*np.meshgrid(*GRID.centres()))


def mask_of(path, distance_m, notices=None, **keys):
    within = layer_mask(
        LayerRule(path=path, **keys),
        distance_m,
        GRID,
        "siting.exclude[0]",
        notices if notices is not None else [],
    )
    image = np.zeros((80, 80), bool)
    for window in GRID.windows(32):
        image[window.toslices()] = within(window)
    return image


def saved(path, shapes, crs=32639, **columns):
    gpd.GeoDataFrame(columns, geometry=shapes, crs=32639).to_crs(crs).to_file(path)
    return path


def assert_setback(image, shape, distance_m, slack_m):
    gaps_m = shapely.distance(CENTRES, shape)
    assert (gaps_m < distance_m - slack_m).any()
    assert image[gaps_m < distance_m - slack_m].all() and not image[gaps_m > distance_m + slack_m].any()


@pytest.mark.parametrize(("name", "crs"), [("a.gpkg", 32639), ("a.geojson", 4326), ("a.shp", 3857)])
def test_setbacks_are_metres_in_any_system_and_reach_in_from_outside(tmp_path, name, crs):
    towns = [
        shapely.box(515_000, 3_815_000, 519_000, 3_826_000),
        shapely.box(490_000, 3_805_000, 498_500, 3_811_000),
    ]
    image = mask_of(saved(tmp_path / name, towns, crs), 3000)
    assert_setback(image, shapely.MultiPolygon(towns), 3000, slack_m=10)
    assert image[:, 0].any()


def test_small_features_do_not_fall_between_cell_centres(tmp_path):
    shapes = [shapely.Point(500_010, 3_839_990), shapely.box(501_010, 3_839_900, 501_050, 3_839_950)]
    assert np.argwhere(mask_of(saved(tmp_path / "a.gpkg", shapes), 20)).tolist() == [[0, 0], [0, 2]]


def test_an_invalid_polygon_is_mended_whole(tmp_path):
    bow_tie = shapely.Polygon([(505e3, 3805e3), (525e3, 3825e3), (525e3, 3805e3), (505e3, 3825e3)])
    notices = []
    assert mask_of(saved(tmp_path / "a.gpkg", [bow_tie, None]), 0, notices).sum() / 4 == pytest.approx(
        200, rel=0.06
    )
    assert [notice.code for notice in notices] == ["geometry_mended"]


def test_a_layer_of_the_whole_world_is_cut_before_it_is_projected(tmp_path):
    shapes = [shapely.box(-180, -90, 180, 34.5), shapely.box(-130, 30, -120, 40)]
    gpd.GeoSeries(shapes, crs=4326).to_file(tmp_path / "a.gpkg")
    _, lat = GRID.lonlat(next(GRID.windows()))
    assert np.array_equal(mask_of(tmp_path / "a.gpkg", 0), lat < 34.5)
    gpd.GeoSeries(shapes[1:], crs=4326).to_file(tmp_path / "far.gpkg")
    assert not mask_of(tmp_path / "far.gpkg", 1000).any()


def test_where_chooses_features(tmp_path):
    roads = [shapely.LineString([(x, 3.79e6), (x, 3.85e6)]) for x in (510e3, 530e3)]
    path = saved(tmp_path / "a.gpkg", roads, kind=["trunk", "track"])
    assert_setback(mask_of(path, 2000, where={"kind": "trunk"}), roads[0], 2000, slack_m=10)
    with pytest.raises(InputError, match="does not apply to a vector"):
        mask_of(path, 0, values=1)


@pytest.mark.parametrize("pixel_m", [50, 2000])
@pytest.mark.parametrize("keys", [{"values": [50]}, {"above": 40}, {"above": 40, "below": 60}])
def test_raster_setbacks(tmp_path, pixel_m, keys):
    size = 60_000 // pixel_m
    cover, one = np.full((size, size), 10, np.uint8), 2000 // pixel_m
    cover[10 * one : 13 * one, 2 * one : 4 * one], cover[20 * one :, 20 * one :] = 50, 255
    cover[8 * one : 10 * one, 14 * one : 15 * one] = 50
    transform = Affine(pixel_m, 0, 490_000, 0, -pixel_m, 3_850_000)
    with rasterio.open(
        tmp_path / "a.tif", "w", "GTiff", size, size, 1, "EPSG:32639", transform, "uint8", 255
    ) as file:
        file.write(cover, 1)
    built = shapely.box(494e3, 3824e3, 498e3, 3830e3) | shapely.box(518e3, 3830e3, 520e3, 3834e3)
    assert_setback(mask_of(tmp_path / "a.tif", 3500, **keys), built, 3500, slack_m=70)
    assert mask_of(tmp_path / "a.tif", 0, **keys).sum() == 32


def test_slope_of_a_plane_holds_beside_gaps():
    elevation_m = np.add.outer(30.0 * np.arange(6), 40.0 * np.arange(6))
    elevation_m[0], elevation_m[:, -1] = np.nan, np.nan
    assert slope_percent(elevation_m, 500) == pytest.approx(np.full((4, 4), 10))
