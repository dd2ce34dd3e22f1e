"""The steps of importgravimeter and adjustsurvey."""
