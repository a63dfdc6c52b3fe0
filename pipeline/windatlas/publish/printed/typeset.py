"""Setting the atlas with Typst, offline and with the bundled fonts only."""

from __future__ import annotations

import json
import shutil
from pathlib import Path
from typing import Any

import typst

from windatlas.publish.printed.fonts import searchable_font

_PNG_PPI = 150
#: Typst forgets a result only after this many later compilations have not used it.
_CACHE_AGE = 11


def typeset(atlas: dict[str, Any], work: Path, out: Path) -> None:
    """Write ``atlas.pdf`` and ``maps/`` to ``out``. ``work`` holds the pictures that the atlas names."""
    for template in Path(__file__).parent.glob("*.typ"):
        shutil.copyfile(template, work / template.name)
    (work / "fonts").mkdir()
    for bold in (False, True):
        (work / "fonts" / f"{bold}.ttf").write_bytes(searchable_font(bold))
    fonts = typst.Fonts(include_system_fonts=False, font_paths=[work / "fonts"])

    def compiled(content: dict[str, Any], **options: Any) -> Any:
        (work / "atlas.json").write_text(json.dumps(content, allow_nan=False), encoding="utf-8")
        compiler = typst.Compiler(work / "atlas.typ", root=work, font_paths=fonts, ignore_system_fonts=True)
        result = compiler.compile(**options)
        for _ in range(_CACHE_AGE):
            compiler.compile(b"", format="svg")
        return result

    (out / "atlas.pdf").write_bytes(compiled(atlas, format="pdf", pdf_tags=False))
    (out / "maps").mkdir(exist_ok=True)
    for block in atlas["blocks"]:
        if "file" in block:
            page = compiled(atlas | {"cover": None, "blocks": [block]}, format="png", ppi=_PNG_PPI)
            (out / "maps" / f"{block['file']}.png").write_bytes(page)
