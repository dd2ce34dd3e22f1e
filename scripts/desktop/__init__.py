"""A first visit to the plugin in the real QGIS desktop, on a virtual screen."""
