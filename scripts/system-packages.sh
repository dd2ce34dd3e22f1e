#!/bin/sh
# Installs the Debian or Ubuntu packages that are missing: those below, and any named as arguments.
set -eu

packages="qgis python3-qgis qgis-providers python3-numba python3-scipy python3-gdal gdal-bin
    python3-markdown python3-matplotlib python3-pyproj python3-venv pyqt5-dev-tools xvfb xauth $*"

if ! command -v dpkg-query >/dev/null; then
    echo "This is not Debian or Ubuntu. Make sure that the equivalents of these are installed:" $packages >&2
    exit 0
fi

missing=""
for package in $packages; do
    dpkg-query -W -f='${Status}' "$package" 2>/dev/null | grep -q "ok installed" || missing="$missing $package"
done
[ -n "$missing" ] || exit 0

as_root=""
[ "$(id -u)" -eq 0 ] || as_root="sudo"
echo "Installing:$missing"
$as_root apt-get update -qq
$as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing
