"""Path tables: one row for each path of each user."""

import csv
import os

import numpy as np

from ..channel import Paths


def read_paths(source: str | os.PathLike[str]) -> Paths:
    """Read a CSV table with the columns user, gain_re, gain_im, theta_rad and phi_rad."""
    groups: dict[int, list[list[float]]] = {}
    with open(source, encoding="utf-8-sig", newline="") as file:
        for row in csv.DictReader(file):
            values = [float(row[name]) for name in ("gain_re", "gain_im", "theta_rad", "phi_rad")]
            groups.setdefault(int(row["user"]), []).append(values)
    users = sorted(groups)
    table = np.zeros((len(users), max(map(len, groups.values())), 4))
    for k, user in enumerate(users):
        table[k, : len(groups[user])] = groups[user]
    return Paths(table[..., 0] + 1j * table[..., 1], table[..., 2], table[..., 3], users)
