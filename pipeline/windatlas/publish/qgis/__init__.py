"""Styles and a project for QGIS 3.22 and later, written as XML: making them needs no QGIS."""
