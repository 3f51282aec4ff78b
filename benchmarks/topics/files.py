"""Time and memory of reading long files, and how soon an archive past the limit is refused."""

import gzip
import json
import sys
import time
import zipfile
from argparse import Namespace
from pathlib import Path

from ..page import process, row

YEARS = {1: 365, 3: 1096, 10: 3652}
"""Each with its days, from 2014."""
LINEAR = 1.3
"""A row of ten years may cost so many times what a row of one year does."""


def rows(options: Namespace, folder: Path) -> list[str]:
    def measured(days: int) -> dict:
        file = folder / f"{days}.csv"
        mb = process(sys.executable, "-m", __name__, "write", file, days)["size"]
        runs = [process(sys.executable, "-m", __name__, "read", file, days) for _ in range(options.repeats)]
        return min(runs, key=lambda run: run["seconds"]) | {"size": mb}

    empty, found = measured(1), {years: measured(days) for years, days in YEARS.items()}
    lines = []
    for what, key, unit in (("time", "seconds", "s"), ("memory", "mb", "MB")):
        used = {years: found[years][key] - empty[key] for years in YEARS}
        figures = ", ".join(f"{used[years]:,.1f} {unit} for {years}" for years in YEARS)
        ratio = used[10] / YEARS[10] / (used[1] / YEARS[1])
        subject = f"Years of one-minute rows, {found[1]['size']:.0f} MB each: {what}"
        lines.append(
            row(subject, figures, f"{ratio:.2f} times as much a row", f"under {LINEAR}", ratio < LINEAR)
        )
    zeros = bytes(10**7)
    with gzip.open(folder / "gzip", "wb", compresslevel=6) as stream:
        stream.writelines([zeros] * 200)
    with (
        zipfile.ZipFile(folder / "ZIP", "w", zipfile.ZIP_DEFLATED) as archive,
        archive.open("a.csv", "w") as stream,
    ):
        stream.writelines([zeros] * 200)
    for kind in ("gzip", "ZIP"):
        run = process(sys.executable, "-m", __name__, "read", folder / kind, 1)
        share = run["seconds"] / found[1]["seconds"]
        figures = f"{run['seconds']:.2f} s, and {max(run['mb'] - empty['mb'], 0):.0f} MB"
        result = f"{share:.0%} of reading one year"
        lines.append(
            row(f"Refusing a {kind} archive", figures, result, "under 100%", run["refused"] and share < 1)
        )
    return lines


def powers_kw(days: int):
    import numpy as np

    return np.random.default_rng(0).uniform(0, 5, days * 1440).round(3)


def write(file: Path, days: int) -> dict:
    import numpy as np

    times = np.datetime_as_string(np.datetime64("2014-01-01T00:00") + np.arange(days * 1440)).tolist()
    with file.open("w") as stream:
        stream.write("time (UTC),load_kw\n")
        stream.writelines(f"{at},{kw}\n" for at, kw in zip(times, powers_kw(days).tolist(), strict=True))
    return {"size": file.stat().st_size / 1e6}


def read(file: Path, days: int) -> dict:
    from mosaik_microgrid.core.clock import Clock
    from mosaik_microgrid.core.errors import InputError
    from mosaik_microgrid.scenarios.readers.files import DataFiles

    files, began = DataFiles(Clock(start="2014-01-01", duration=f"{days}d")), time.perf_counter()
    try:
        means_kw = files.series({"file": str(file)}, "kW")
    except InputError as error:
        return {"seconds": time.perf_counter() - began, "refused": "when unpacked" in str(error)}
    seconds = time.perf_counter() - began
    if abs(means_kw.mean() / powers_kw(days).mean() - 1) > 1e-9:
        sys.exit(f"{file}: the energy is wrong")
    return {"seconds": seconds, "refused": False}


if __name__ == "__main__":
    print(json.dumps({"write": write, "read": read}[sys.argv[1]](Path(sys.argv[2]), int(sys.argv[3]))))
