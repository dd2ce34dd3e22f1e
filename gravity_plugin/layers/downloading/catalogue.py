"""The one table of addresses, with each publisher's credit."""

from __future__ import annotations

from typing import NamedTuple

MB = 1_000_000


class Product(NamedTuple):
    """A published file, or a set of tiles. In the address, {north} and {south} are corners' latitudes, like N45."""

    title: str
    address: str
    #: The bytes of one file, for a server that does not tell.
    usual_size: int
    credit: str

    def tile(self, west: int, south: int, side: int) -> str:
        """Return the address of the tile with this south-west corner."""
        south_name, north_name = (f"{'S' if each < 0 else 'N'}{abs(each):02}" for each in (south, south + side))
        return self.address.format(south=south_name, north=north_name, west=f"{'W' if west < 0 else 'E'}{abs(west):03}")


def _copernicus(metres: int, size: int) -> Product:
    name = f"Copernicus_DSM_COG_{metres // 3}_{{south}}_00_{{west}}_00_DEM"
    # The licence prescribes these words.
    credit = (
        f"Produced using Copernicus WorldDEM-{metres} © DLR e.V. 2010-2014 and © Airbus Defence and Space GmbH "
        "2014-2018 provided under COPERNICUS by the European Union and ESA; all rights reserved."
    )
    address = f"https://copernicus-dem-{metres}m.s3.amazonaws.com/{name}/{name}.tif"
    return Product(f"Copernicus GLO-{metres}", address, size, credit)


def _etopo(seconds: int, corner: str, size: int) -> Product:
    folder = f"https://www.ngdc.noaa.gov/mgg/global/relief/ETOPO2022/data/{seconds}s/{seconds}s_surface_elev_gtif"
    credit = "ETOPO 2022, NOAA National Centers for Environmental Information, doi:10.25921/fd45-gt74."
    return Product(f"ETOPO 2022 ({seconds}″)", f"{folder}/ETOPO_2022_v1_{seconds}s_{corner}_surface.tif", size, credit)


def _icgem(name: str, key: str, size: int, source: str) -> Product:
    address = f"https://icgem.gfz.de/getmodel/gfc/{key}/{name}.gfc"
    return Product(name, address, size, f"{name}: {source}. Distributed by ICGEM, GFZ Potsdam.")


GLO_30, GLO_90 = _copernicus(30, 40 * MB), _copernicus(90, 5 * MB)
ETOPO, ETOPO_WORLD = _etopo(15, "{north}{west}", 30 * MB), _etopo(60, "N90W180", 466 * MB)
GEOID = Product(
    "The EGM2008 geoid",
    "https://cdn.proj.org/us_nga_egm08_25.tif",
    81 * MB,
    "EGM2008 geoid, US National Geospatial-Intelligence Agency, distributed by the PROJ project.",
)
# The keys are parts of public addresses.
MODELS = (
    _icgem(
        "EGM2008",
        "c50128797a9cb62e936337c890e4425f03f0461d7329b09a8cc8561504465340",  # pragma: allowlist secret
        252 * MB,
        "Pavlis et al. (2012), doi:10.1029/2011JB008916",
    ),
    _icgem(
        "EIGEN-6C4",
        "7fd8fe44aa1518cd79ca84300aef4b41ddb2364aef9e82b7cdaabdb60a9053f1",  # pragma: allowlist secret
        250 * MB,
        "Förste et al. (2014), doi:10.5880/icgem.2015.1",
    ),
    _icgem(
        "XGM2019e_2159",
        "eeb03971cf6e533e6eeb6b010336463286dcda0846684248d5530acf8e800055",  # pragma: allowlist secret
        250 * MB,
        "Zingerle et al. (2019), doi:10.5880/icgem.2019.007",
    ),
    _icgem(
        "GOCO06s",
        "32ec2884630a02670476f752d2a2bf1c395d8c8d6d768090ed95b4f04b0d5863",  # pragma: allowlist secret
        15 * MB,
        "Kvas et al. (2019), doi:10.5880/icgem.2019.002",
    ),
    _icgem(
        "EGM96",
        "971b0a3b49a497910aad23cd85e066d4cd9af0aeafe7ce6301a696bed8570be3",  # pragma: allowlist secret
        6 * MB,
        "Lemoine et al. (1998), NASA/TP-1998-206861",
    ),
)
