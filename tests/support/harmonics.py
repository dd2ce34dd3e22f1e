"""Made-up global models, and a synthesis in extended precision that shares no code with the plugin's."""

import numpy as np

GM, RADIUS = 3.986004415e14, 6378136.3


def kaula(degree, seed=0, earth=True):
    """Rows n, m, C, S, by degree, of the Earth's size."""
    n, m = np.tril_indices(degree + 1)
    values = np.random.default_rng(seed).normal(size=(len(n), 2)) * 1e-5 / np.maximum(n, 2)[:, None] ** 2
    values[m == 0, 1] = values[n < 2] = 0
    if earth:
        values[[0, 3], 0] = 1, -4.8416537e-4
    return np.column_stack([n, m, values])


def gfc_text(rows, **header):
    header = {
        "modelname": "MADE",
        "earth_gravity_constant": GM,
        "radius": RADIUS,
        "max_degree": int(rows[:, 0].max()),
        **header,
    }
    lines = [f"{key} {value}" for key, value in {"tide_system": "tide_free", **header}.items()]
    body = [f"gfc {n:5.0f} {m:5.0f} {c: .15e} {s: .15e}" for n, m, c, s in rows.tolist()]
    return "\n".join(["Made up, 2 3 models", *lines, "end_of_head ====", *body, ""])


def long_potential(rows, radius, latitude, longitude):
    """The potential at geocentric radians. Long doubles reach 1e-4900, so the plain recursion needs no scaling."""
    radius, latitude, longitude = (np.asarray(each, np.longdouble)[:, None] for each in (radius, latitude, longitude))
    degree = int(rows[:, 0].max())
    m = np.arange(degree + 1, dtype=np.longdouble)
    cosine, sine = np.cos(m * longitude), np.sin(m * longitude)
    last, before = np.zeros((2, len(radius), degree + 1), np.longdouble)
    last[:, 0], total = 1, rows[0, 2]
    for n in range(1, degree + 1):
        k, now = m[:n], np.zeros_like(last)
        a = np.sqrt((4 * n * n - 1) / (n * n - k * k))
        b = np.sqrt((2 * n + 1) * ((n - 1) ** 2 - k * k) / (abs(2 * n - 3) * (n * n - k * k)))
        now[:, :n] = a * np.sin(latitude) * last[:, :n] - b * before[:, :n]
        now[:, n] = (
            np.sqrt((2 * m[n] + 1) / (2 * m[n]) * (2 if n == 1 else 1)) * np.cos(latitude[:, 0]) * last[:, n - 1]
        )
        c, s = rows[n * (n + 1) // 2 : (n + 1) * (n + 2) // 2, 2:].T
        terms = now[:, : n + 1] * (c * cosine[:, : n + 1] + s * sine[:, : n + 1])
        total, last, before = total + (RADIUS / radius[:, 0]) ** n * terms.sum(axis=1), now, last
    return GM / radius[:, 0] * total


def long_gravity(rows, longitude, latitude, height):
    """Gravity in mGal at a point above WGS 84, by differences of the potential along three axes."""
    phi, lam, e2 = np.radians(latitude), np.radians(longitude), 0.00669437999014
    normal = 6378137 / np.sqrt(1 - e2 * np.sin(phi) ** 2)
    point = np.array(
        [
            (normal + height) * np.cos(phi) * np.cos(lam),
            (normal + height) * np.cos(phi) * np.sin(lam),
            (normal * (1 - e2) + height) * np.sin(phi),
        ],
        np.longdouble,
    )
    x, y, z = (point + 0.5 * np.vstack([np.eye(3), -np.eye(3)])).T
    values = long_potential(rows, np.sqrt(x * x + y * y + z * z), np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x))
    values += 7.292115e-5**2 * (x * x + y * y) / 2
    return float(np.sqrt(((values[:3] - values[3:]) ** 2).sum())) * 1e5
