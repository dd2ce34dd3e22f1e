"""Tiles named and laid out as their publishers have them, and a real HTTP server for them on the loopback address."""

import contextlib
import functools
import shutil
import threading
import time
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

from .ground import centres

ETOPO = "www.ngdc.noaa.gov/mgg/global/relief/ETOPO2022/data"
WORLD = f"{ETOPO}/60s/60s_surface_elev_gtif/ETOPO_2022_v1_60s_N90W180_surface.tif"
GEOID = "cdn.proj.org/us_nga_egm08_25.tif"
EGM2008 = "icgem.gfz.de/getmodel/gfc/c50128797a9cb62e936337c890e4425f03f0461d7329b09a8cc8561504465340/EGM2008.gfc"


def copernicus_path(west, south, metres=30):
    corner = f"{'NS'[south < 0]}{abs(south):02}_00_{'EW'[west < 0]}{abs(west):03}_00"
    name = f"Copernicus_DSM_COG_{10 if metres == 30 else 30}_{corner}_DEM"
    return f"copernicus-dem-{metres}m.s3.amazonaws.com/{name}/{name}.tif"


class Mirror:
    """The tiles are coarser than the real ones. `faults` lists, by a part of a path, what its next transfers do."""

    def __init__(self, make):
        self.make, self.folder, self.requests, self.faults = make, make.folder / "mirror", [], {}
        self.answers_head = True
        self.folder.mkdir(exist_ok=True)

    def put(self, path, content):
        (self.folder / path).parent.mkdir(parents=True, exist_ok=True)
        (self.folder / path).write_bytes(content)
        return str(self.folder / path)

    def raster(self, path, shape, transform, height, crs="EPSG:4326"):
        made = self.make.raster(height(*centres(shape, transform)), transform, crs)
        return shutil.move(made, self.put(path, b""))

    def copernicus(self, west, south, height, metres=30):
        """The first cell's centre is the north-west corner, and the cells widen from 50° on."""
        rows = 120 if metres == 30 else 60
        columns = rows if abs(south + 0.5) < 50 else rows * 2 // 3
        transform = (west - 0.5 / columns, 1 / columns, 0, south + 1 + 0.5 / rows, 0, -1 / rows)
        return self.raster(copernicus_path(west, south, metres), (rows, columns), transform, height)

    def etopo(self, west, north, height):
        corner = f"{'NS'[north < 0]}{abs(north):02}{'EW'[west < 0]}{abs(west):03}"
        path = f"{ETOPO}/15s/15s_surface_elev_gtif/ETOPO_2022_v1_15s_{corner}_surface.tif"
        return self.raster(path, (300, 300), (west, 0.05, 0, north, 0, -0.05), height, "EPSG:4326+3855")

    @contextlib.contextmanager
    def served(self):
        server = ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(_Handler, self, directory=str(self.folder)))
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()
            server.server_close()


class _Handler(SimpleHTTPRequestHandler):
    def __init__(self, mirror, *arguments, **options):
        self.mirror = mirror
        with contextlib.suppress(ConnectionError):
            super().__init__(*arguments, **options)

    def log_message(self, *_):
        pass

    def do_HEAD(self):
        self.mirror.requests.append(("HEAD", self.path))
        super().do_HEAD() if self.mirror.answers_head else self.send_error(405)

    def do_GET(self):
        self.mirror.requests.append(("GET", self.path))
        fault = next((left.pop(0) for part, left in self.mirror.faults.items() if part in self.path and left), None)
        if fault is None:
            return super().do_GET()
        if fault == "busy":
            return self.send_error(503)
        data = (self.mirror.folder / self.path[1:]).read_bytes()
        data = b"<html>Please log in.</html>" if fault == "page" else data
        self.send_response(302 if fault == "moved" else 200)
        if fault == "moved":
            self.send_header("Location", f"{self.path}?again")
        elif fault != "cut without a length":
            self.send_header("Content-Length", str(len(data)))
        self.end_headers()
        self.wfile.write(data if fault == "page" else data[: len(data) // 2])
        time.sleep(3 * (fault == "stall"))
