"""The Persian atlases of Iran's provinces as a batch, beside separate runs and one worker.

    python benchmarks/batch.py IRAN_FOLDER [batch] [separate] [one-worker] [killed]

``batch`` always runs, and is repeated unchanged. All four parts take about half an hour on two cores.
"""

import argparse
import tempfile
from pathlib import Path

import pandas as pd
from process import iran_config, windatlas


def compare(iran: Path, work: Path, parts: list[str]) -> None:
    config = iran_config(iran, language="fa", each="name_en")
    first = windatlas("batch", config, work / "two", "--workers", 2)
    names = pd.read_csv(work / "two" / "summary.csv")["name"].tolist()
    print(f"{len(names)} atlases, two workers {first}", flush=True)
    again = windatlas("batch", config, work / "two", "--workers", 2)
    print(f"Again, unchanged        {again}: {again.seconds / first.seconds:.1%} of the first", flush=True)
    if "one-worker" in parts:
        one = windatlas("batch", config, work / "one", "--workers", 1)
        print(f"One worker              {one}: {one.seconds / first.seconds:.2f} times as long", flush=True)
    if "separate" in parts:
        seconds = 0.0
        for name in names:
            single = iran_config(iran, language="fa")
            single["region"]["where"] = {"name_en": name}
            seconds += windatlas("run", single, work / name).seconds
        print(
            f"Separate cold runs      {seconds:7.1f} s: {seconds / first.seconds:.2f} times as long",
            flush=True,
        )
    if "killed" in parts:
        out = work / "killed"
        windatlas(
            "batch", config, out, kill_when=lambda: len(list(out.glob("*/run.json"))) >= len(names) // 2
        )
        kept = len(list(out.glob("*/run.json")))
        windatlas("batch", config, out)
        rasters = list((work / "two").glob("*/rasters/*.tif"))
        same = sum(
            path.read_bytes() == (out / path.relative_to(work / "two")).read_bytes() for path in rasters
        )
        print(f"Killed after {kept} atlases and resumed: {same} of {len(rasters)} rasters are identical")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("iran", type=Path)
    parser.add_argument("parts", nargs="*", default=["separate", "one-worker", "killed"])
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        compare(arguments.iran, Path(folder), arguments.parts)
