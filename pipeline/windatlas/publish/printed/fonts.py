"""Vazirmatn, prepared so that Persian text in a PDF can be searched."""

from __future__ import annotations

import io
from functools import cache
from pathlib import Path

from fontTools.otlLib import builder
from fontTools.ttLib import TTFont

#: The initial and the medial lam, with the ligature that each makes with a final alef.
_LIGATURES = {"uniFEDF": "uniFEFB", "uniFEE0": "uniFEFC"}
_FINAL_ALEF = "uniFE8E"
_BLANK = 0x200B


def font_path(bold: bool) -> Path:
    """The bundled font's file."""
    return Path(__file__).parents[1] / "fonts" / f"Vazirmatn-{'Bold' if bold else 'Regular'}.ttf"


@cache
def searchable_font(bold: bool) -> bytes:
    """The font, drawing lam-alef as the ligature and a blank, so that each letter keeps a glyph.

    PDF readers turn right-to-left text around letter by letter, which swaps the two letters of a single
    glyph: a search for ایلام would fail. The page looks the same.
    """
    font = TTFont(font_path(bold), recalcBBoxes=False, recalcTimestamp=False)
    table = font["GSUB"].table
    lookups = table.LookupList.Lookup
    swap = builder.SingleSubstBuilder(font, None)
    swap.mapping.update(_LIGATURES | {_FINAL_ALEF: font.getBestCmap()[_BLANK]})
    swap.lookup_index = len(lookups)
    pair = builder.ChainContextSubstBuilder(font, None)
    pair.rules.append(builder.ChainContextualRule([], [list(_LIGATURES), [_FINAL_ALEF]], [], [swap, swap]))
    pair.lookupflag = builder.LOOKUP_FLAG_IGNORE_MARKS
    lookups += [swap.build(), pair.build()]
    # Lookups run in the order of the list, so the font's own ligatures are taken out of its way.
    for record in table.FeatureList.FeatureRecord:
        if record.FeatureTag == "rlig":
            record.Feature.LookupListIndex = [len(lookups) - 1]
    font.save(file := io.BytesIO())
    return file.getvalue()
