"""Write gravity_plugin/models/*.model3: python -m scripts.models. Use the oldest QGIS, so that all can read them."""

from gravity_plugin.models import FOLDER

from ..headless import start
from .recipes import RECIPES

start()
for recipe in RECIPES:
    recipe().model.toFile(str(FOLDER / f"{recipe.__name__}.model3"))
