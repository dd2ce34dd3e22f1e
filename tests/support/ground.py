"""Made-up grids, without QGIS or GDAL."""

import numpy as np


def rough(shape, relief, seed, smoothness=1.7):
    """Fractal ground with this SD in metres."""
    waves = np.hypot(np.fft.fftfreq(shape[0])[:, None], np.fft.rfftfreq(shape[1]))
    noise = np.fft.rfft2(np.random.default_rng(seed).normal(size=shape))
    ground = np.fft.irfft2(noise / (waves**2 + 1 / 60**2) ** (smoothness / 2), shape)
    return np.round((ground - ground.mean()) / ground.std() * relief)


def centres(shape, transform):
    j, i = np.indices(shape) + 0.5
    return transform[0] + i * transform[1] + j * transform[2], transform[3] + i * transform[4] + j * transform[5]


def buried_masses(x, y):
    """A field in mGal over a square of 100 km at the origin."""
    east, north, depth, mass = (
        np.random.default_rng(0).uniform((-20e3, -20e3, 5e3, -20), (120e3, 120e3, 12e3, 20), (200, 4)).T
    )
    return (mass * (1 + (np.hypot(x[..., None] - east, y[..., None] - north) / depth) ** 2) ** -1.5).sum(axis=-1)
