"""The engine that sums the attraction and potential of any layer of mass on the sphere."""
