"""The files of relative gravimeters. `files.read_dumps` recognizes each kind."""
