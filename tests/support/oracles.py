"""Slow, plain physics that shares no code with the plugin. Results are in mGal."""

import itertools
import warnings

import numpy as np
from scipy import integrate

with warnings.catch_warnings():
    # Geodesics need none of the data whose absence pyproj may warn of.
    warnings.simplefilter("ignore")
    from pyproj import Geod

G, R = 6.6743e-11 * 1e5, 6_371_000.0
GEOD = Geod(ellps="WGS84")


def column(height, bottom, top, distance):
    """Attraction of a thin column of unit density, for each m² of its foot."""
    r, c = R + height, np.cos(distance / R)

    def primitive(level):
        mass = R + level
        length = np.sqrt((r - mass) ** 2 + 4 * r * mass * np.sin(distance / R / 2) ** 2)
        u = mass - r * c
        log = np.log(np.where(u < 0, (r * np.sin(distance / R)) ** 2 / (length + abs(u)), u + length))
        return ((mass**2 + 3 * r**2) * c + (1 - 6 * c**2) * r * mass) / length + r * (3 * c**2 - 1) * log

    return -G / R**2 * (primitive(top) - primitive(bottom))


def disc(height, bottom, top, distance):
    """Attraction of a cap of unit density, by integrating each thin shell's closed form over the radius."""
    r, total = R + height, 0
    # The integrand changes fastest, and jumps, at the station's own level.
    nodes, weights = np.polynomial.legendre.leggauss(24)
    nodes, weights = ((nodes + 1) / 2) ** 3, 1.5 * weights * ((nodes + 1) / 2) ** 2
    split = np.clip(height, np.minimum(bottom, top), np.maximum(bottom, top))
    for end, sign in ((top, 1), (bottom, -1)):
        for node, weight in zip(nodes, weights):
            z = split - height + node * (end - split)
            drop = 2 * r * np.sin(distance / R / 2) ** 2
            length = np.sqrt(z**2 + 2 * (r + z) * drop)
            shell = ((r + z) / r) ** 2 * ((z + drop) / np.maximum(length, 1e-300) - np.sign(z))
            total = total + sign * weight * (end - split) * shell
    return 2 * np.pi * G * total


def round_hill(height, profile, radius, breaks=()):
    """Attraction, on its axis, of unit density from sea level up to profile(distance)."""

    def ring(distance):
        return column(height, height, profile(distance), distance) * 2 * np.pi * R * np.sin(distance / R)

    edges = sorted({*np.geomspace(0.1, radius, 30), *breaks})
    rough = sum(integrate.fixed_quad(ring, a, b, n=12)[0] for a, b in zip(edges, edges[1:]))
    return disc(height, 0.0, height, radius) + rough


def plain_sum(station, heights, transform, radius, inner=0.0, rock=2670.0, water=1030.0):
    """Attraction of every cell of a geographic DEM. Elsewhere the ground is level with the station's."""
    longitude, latitude, height, ground = station
    west, step, _, north, _, down = transform
    j, i = np.indices(heights.shape).reshape(2, -1)
    tops = heights.ravel()

    def polar(u, v):
        x, y = np.broadcast_arrays(west + u * step, north + v * down)
        azimuth, _, distance = GEOD.inv(np.full(x.shape, longitude), np.full(x.shape, latitude), x, y)
        return np.radians(azimuth), distance

    def layers(kernel, top, *place):
        return sum(
            density * kernel(height, clamp(ground, 0), clamp(top, 0), *place)
            for density, clamp in ((rock, np.maximum), (rock - water, np.minimum))
        )

    side = abs(down) * 111e3
    distance = polar(i + 0.5, j + 0.5)[1]
    # Cells that are near, or cut by a circle, are integrated round their edges.
    exact = (distance < 5 * side) | (abs(distance - radius) < side) | (abs(distance - inner) < side)
    rest, total = ~exact & (distance < radius) & (distance > inner), 0.0
    for cells, order in ((rest & (distance < 150 * side), 3), (rest & (distance >= 150 * side), 1)):
        for (du, wu), (dv, wv) in itertools.product(zip(*np.polynomial.legendre.leggauss(order)), repeat=2):
            u, v = i[cells] + 0.5 + du / 2, j[cells] + 0.5 + dv / 2
            phi, solid = np.radians(north + v * down), np.radians(step) * np.radians(-down)
            area = GEOD.b**2 * np.cos(phi) / (1 - GEOD.es * np.sin(phi) ** 2) ** 2 * solid
            total += (wu * wv / 4 * area * layers(column, tops[cells], polar(u, v)[1])).sum()

    for cells, samples in ((exact & (distance < 2 * side), 1500), (exact & (distance >= 2 * side), 24)):
        along, corners = np.linspace(0, 1, samples + 1), [(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]
        for (u0, v0), (u1, v1) in zip(corners, corners[1:]):
            edge = (i[cells, None] + u0 + along * (u1 - u0), j[cells, None] + v0 + along * (v1 - v0))
            turn = np.diff(np.unwrap(polar(*edge)[0]))
            reach = polar(*((axis[:, 1:] + axis[:, :-1]) / 2 for axis in edge))[1].clip(inner, radius)
            top = tops[cells, None]
            total += (turn / (2 * np.pi) * (layers(disc, top, reach) - layers(disc, top, inner))).sum()
    for density, clamp in ((rock, max), (rock - water, min)):
        total += density * disc(height, 0.0, clamp(ground, 0.0), radius)
    return float(total)


def surface_correction(surface, height, radius, rings=300, sectors=180):
    """Terrain correction for unit density, of ground at surface(east, north) metres from the station."""
    edges = np.geomspace(0.05, radius, rings + 1)
    distance, azimuth = np.sqrt(edges[1:] * edges[:-1])[:, None], (np.arange(sectors) + 0.5) * 2 * np.pi / sectors
    ground = surface(distance * np.sin(azimuth), distance * np.cos(azimuth))
    area = distance**2 * np.log(edges[1] / edges[0]) * 2 * np.pi / sectors
    return -float((column(height, height, ground, distance) * area).sum())


def direct_gaussian(longitude, latitude, values, radius, rows):
    """Jekeli's mean at some of the points, from all of them."""
    lam, phi, means = np.radians(longitude), np.radians(latitude), []
    for row in rows:
        haversine = (
            np.sin((phi - phi[row]) / 2) ** 2 + np.cos(phi) * np.cos(phi[row]) * np.sin((lam - lam[row]) / 2) ** 2
        )
        means.append(np.average(values, weights=np.exp(-np.log(2) * 2 * haversine / (1 - np.cos(radius / R)))))
    return np.array(means)


def direct_power(x, y, values, along_x, along_y):
    """The least-squares power at one pair of frequencies."""
    east, north = ([wave(2 * np.pi * turns) for wave in (np.cos, np.sin)] for turns in (along_x * x, along_y * y))
    design, centred = np.column_stack([a * b for a in east for b in north]), values - values.mean()
    return centred @ (design @ np.linalg.lstsq(design, centred, rcond=1e-8)[0]) / (centred @ centred)


def prisms(east, north, height, x, y, side, bottom, top):
    """Attraction of square prisms of unit density on a flat Earth (Nagy's formula)."""
    total = 0.0
    for sx, sy, (sz, level) in itertools.product((-1, 1), (-1, 1), ((-1, bottom), (1, top))):
        a, b, c = x + sx * side / 2 - east, y + sy * side / 2 - north, level - height
        r = np.sqrt(a * a + b * b + c * c)
        total += sx * sy * sz * np.sum(a * np.log(b + r) + b * np.log(a + r) - c * np.arctan(a * b / (c * r)))
    return G * total
