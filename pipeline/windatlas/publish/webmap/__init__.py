"""The web map: one HTML file that needs no network."""

from windatlas.publish.webmap.page import write_map

__all__ = ["write_map"]
