"""Cut the bundled public-domain data from Natural Earth and GLOBE.

    python scripts/cut_bundled_data.py world_map.gpkg globe.tif

``world_map.gpkg`` is Natural Earth at 1:10 million as QGIS ships it; ``globe.tif`` is any GeoTIFF of
NOAA GLOBE that covers western Iran.
"""

import argparse
from pathlib import Path

import geopandas as gpd
import rasterio
import shapely
from rasterio import features, windows
from rasterio.transform import from_origin

DATA = Path(__file__).resolve().parents[1] / "data"
DEMO_BOX = (44.0, 32.5, 49.5, 37.75)
DEMO_PROVINCES = {"Kermanshah": ("Kermanshah", "کرمانشاه"), "Kordestan": ("Kurdistan", "کردستان")}
LAND_STEP_DEG = 1 / 30


def cut_world(natural_earth: Path) -> None:
    countries = gpd.read_file(natural_earth, layer="countries")
    transform = from_origin(-180, 90, LAND_STEP_DEG, LAND_STEP_DEG)
    height, width = round(180 / LAND_STEP_DEG), round(360 / LAND_STEP_DEG)
    land = features.rasterize(countries.geometry, (height, width), transform=transform, dtype="uint8")
    with rasterio.open(
        DATA / "world" / "land.tif", "w", "GTiff", width, height, 1, "EPSG:4326", transform, "uint8",
        nbits=1, tiled=True, blockxsize=512, blockysize=512, compress="deflate", zlevel=9,
    ) as target:  # fmt: skip
        target.write(land, 1)
    parts = countries.geometry.make_valid().explode()
    outlines = parts[shapely.area(parts.to_numpy()) > 0.1].simplify(0.08)
    gpd.GeoDataFrame(geometry=outlines.to_numpy(), crs=4326).to_file(
        DATA / "world" / "countries.geojson", COORDINATE_PRECISION=2, SIGNIFICANT_FIGURES=5
    )


def cut_demo(natural_earth: Path, globe: Path) -> None:
    provinces = gpd.read_file(natural_earth, layer="states_provinces", bbox=DEMO_BOX)
    provinces = provinces[provinces["name"].isin(DEMO_PROVINCES)]
    names = [DEMO_PROVINCES[name] for name in provinces["name"]]
    gpd.GeoDataFrame(
        names, columns=["name_en", "name_fa"], geometry=provinces.geometry.to_numpy(), crs=4326
    ).to_file(DATA / "demo" / "provinces.geojson", COORDINATE_PRECISION=4)
    with rasterio.open(globe) as source:
        window = windows.from_bounds(*DEMO_BOX, source.transform).round_offsets().round_lengths()
        profile = source.profile | {"width": window.width, "height": window.height, "tiled": False}
        profile |= {"transform": source.window_transform(window), "compress": "deflate", "predictor": 2}
        with rasterio.open(DATA / "demo" / "elevation.tif", "w", **profile) as target:
            target.write(source.read(window=window))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("natural_earth", type=Path)
    parser.add_argument("globe", type=Path)
    arguments = parser.parse_args()
    cut_world(arguments.natural_earth)
    cut_demo(arguments.natural_earth, arguments.globe)
