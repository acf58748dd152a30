"""Telling citybook's files from a user's in a folder whose marker, of format 1, has no digests.

A file passes if it looks as that release wrote it, and is no younger than the results around it.
"""

import hashlib
import re
import tomllib
from collections.abc import Iterable, Iterator
from pathlib import Path

import tomli_w

_RELEASE = "0.1.0"
_SCENARIO, _INPUTS, _STORE = "scenario.toml", "inputs", "runs.sqlite"
_LOOKED_AT = 1 << 20  # Bytes, at each end of a file.
# The first pattern that fits the name gives what the content must match.
_LOOKS = {
    "summary.json": rb'\{\n  "mean_price": .*"format": 1\b.*\}\n\Z',
    "sweep.json": rb'\{\n  "format": 1,\n  "version": .*\}\n\Z',
    "runs.sqlite": rb"SQLite format 3\0|\Z",
    "runs.sqlite-wal": rb"\x37\x7f\x06|\Z",
    "report.html": rb"<!DOCTYPE html>.*?Content-Security-Policy.*?citybook.*</html>\n?\Z",
    "*.png": rb"\x89PNG.*?Matplotlib.*IEND.{4}\Z",
    "*.pdf": rb"%PDF.*?Matplotlib.*%%EOF\n\Z",
    "trades.parquet": rb"PAR1.*?buyer_class.*time_on_market",
    "orders.parquet": rb"PAR1.*?expired.*ask_depth",
    "measures.parquet": rb"PAR1.*?smiths_alpha",
    "last_round.parquet": rb"PAR1.*?kind.*seller_price",
    "*.parquet": rb"PAR1.*?attractiveness.*households_",
    "classes.csv": rb"class,foreign,income,rate,bid,",
    "totals.csv": rb"step,mean_price,segregation,trades,bids,",
    "locations.csv": rb"[^\n]*name,x,y,distance,",
    "runs.csv": rb"[^\n]*seed,",
    "cells.csv": rb"[^\n]*runs,mean_price,mean_price_low,|[^\n]*runs\n",
    "differences.csv": rb"[^\n]*runs,mean_price,mean_price_low,|[^\n]*runs\n",
    "summary.csv": rb"measure,mean,low,high,sessions\n",
    "periods.csv": rb"seed,period,demand,supply,tightness,",
    "trades.csv": rb"seed,period,round,buyer,seller,|round,time,bid_id,ask_id,quantity,",
    "events.csv": rb"time,action,id,side,price,quantity,best_bid,",
    "measures.csv": rb"round,time,demand,supply,tightness,",
    "claims.csv": rb"claim,paper,reading,estimate,",
    "*.csv": rb"[^\n]*reading",
}
# What a command wrote last, after its tables.
_CLOSING = ("summary.json", "sweep.json", "market.png")
_DRAWN_LATER = ("*.png", "*.pdf", "report.html", "series.*", "claims.*", "welfare.*", "[0-9]*.csv")
# Seconds. The first allows for a copy that did not keep the times, the others for slow work.
_AT_ONCE, _SOON, _AFTERWARDS = 2, 30, 900


def names_in(patterns: Iterable[object]) -> Iterator[str]:
    """The marker's patterns are plain names, with `glob.escape` applied."""
    return (re.sub(r"\[([*?[])\]", r"\1", each) for each in patterns if isinstance(each, str))


def is_as_written(marker: Path, name: str, identity: str) -> bool:
    """Whether a file still looks as the first release wrote it."""
    folder = marker.parent
    path = folder / name
    if name == _SCENARIO or name.startswith(f"{_INPUTS}/"):
        return _source_is_as_written(marker, name, identity)
    look = next((look for pattern, look in _LOOKS.items() if path.match(pattern)), None)
    if look is None or not re.match(look, _ends(path), re.DOTALL):
        return False
    if name.startswith(_STORE):
        return True
    others = [folder / each for each in (*_CLOSING, _STORE, f"{_STORE}-wal") if each != name]
    if name in _CLOSING:
        others += [folder / each for each in ("steps.parquet", "runs.csv", "trades.csv")]
    # With no closing file the command was cut short, and its tables may be of any later time.
    closed = any((folder / each).is_file() for each in _CLOSING)
    if not closed or any(map(path.match, _DRAWN_LATER)):
        allowed = _AFTERWARDS
    else:
        allowed = _SOON if name in _CLOSING else _AT_ONCE
    return _younger_by(path, [marker, *others]) <= allowed


def _source_is_as_written(marker: Path, name: str, identity: str) -> bool:
    """The scenario and its inputs were written right after the marker."""
    folder = marker.parent
    try:
        toml = (folder / _SCENARIO).read_bytes().decode()
        is_laid_out = tomli_w.dumps(tomllib.loads(toml)) == toml and toml.startswith("format = 1\n")
    except (OSError, ValueError, RecursionError):
        toml, is_laid_out = "", False
    files = [file for file in (folder / _INPUTS).rglob("*") if file.is_file()]
    inputs = sorted((file.relative_to(folder).as_posix(), file.read_bytes()) for file in files)
    # A run's identity is a digest of just these, unless code from elsewhere had a part in it.
    if hashlib.sha256(repr((_RELEASE, toml, inputs, [])).encode()).hexdigest() == identity:
        return True
    if name == _SCENARIO and not is_laid_out:
        return False
    if (folder / "summary.json").is_file():
        return _younger_by(folder / name, [folder / "summary.json"]) <= 0
    return _younger_by(folder / name, [marker]) <= _AT_ONCE


def _younger_by(path: Path, others: Iterable[Path]) -> float:
    return path.stat().st_mtime - max(each.stat().st_mtime for each in others if each.is_file())


def _ends(path: Path) -> bytes:
    with path.open("rb") as file:
        start = file.read(_LOOKED_AT)
        file.seek(max(len(start), path.stat().st_size - _LOOKED_AT))
        return start + file.read()
