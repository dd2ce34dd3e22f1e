"""The framework of every algorithm: its base class, parameters, inputs, run and results."""
