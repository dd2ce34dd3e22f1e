"""Tables of stations, as people keep them."""
