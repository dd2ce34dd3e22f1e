"""Operations on regular grids of values."""
