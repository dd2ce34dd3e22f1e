"""Parameters and steps that several algorithms share."""
