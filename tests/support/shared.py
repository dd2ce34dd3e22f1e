"""Real data, which lies beside the checkout and not in it."""

from pathlib import Path

import numpy as np
import pytest

SHARED = Path(__file__).resolve().parents[3] / "shared"


def shared(name):
    if not (SHARED / name).exists():
        pytest.skip(f"needs the real data in ../shared/{name}")
    return str(SHARED / name)


def shared_table(name):
    with open(shared(name), encoding="utf-8") as file:
        header = [column or "index" for column in file.readline().strip().split(",")]
        return np.genfromtxt(file, delimiter=",", names=header, dtype=float)
