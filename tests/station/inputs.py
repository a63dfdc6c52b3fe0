"""Synthetic station files, and the text of a page."""

from html.parser import HTMLParser

import numpy as np
import pandas as pd

from tests.climate.synthetic import wind


def records(days=730, step="3h", start="2019-01-01", c=6.0, seed=0):
    """Records with a windy summer and afternoon, and wind from the west."""
    time = pd.date_range(start, pd.Timestamp(start) + pd.Timedelta(days=days), freq=step, inclusive="left")
    season = 1 + 0.3 * np.cos(2 * np.pi * (time.day_of_year - 196) / 365)
    daily = 1 + 0.2 * np.cos(2 * np.pi * (time.hour - 15) / 24)
    speed = np.round(wind(len(time), c=c, memory=0.5, seed=seed) * season * daily, 1)
    direction = np.round(np.degrees(np.random.default_rng(seed).vonmises(-np.pi / 2, 8, len(time))) % 360)
    return pd.DataFrame({"time": time, "speed_ms": speed, "direction_deg": direction})


def mast(days=60):
    table = records(days, "10min").rename(columns={"speed_ms": "speed_20m_ms"})
    table["speed_40m_ms"] = (table["speed_20m_ms"] * 2**0.2).round(2)
    table["speed_40m_std"] = (0.12 * table["speed_40m_ms"]).round(2)
    table["speed_40m_max"] = (1.4 * table["speed_40m_ms"]).round(2)
    return table


def write(table, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    table.to_csv(path, index=False)
    return path


class Page(HTMLParser):
    """What a reader sees of a page, and its tags."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(path.read_text(encoding="utf-8"))
        self.text = " ".join(self.texts)
        self.sections = [attributes["id"] for tag, attributes in self.tags if tag == "section"]

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        if data.strip() and self.tags[-1][0] not in ("style", "script"):
            self.texts.append(data.replace("\u00a0", " "))
