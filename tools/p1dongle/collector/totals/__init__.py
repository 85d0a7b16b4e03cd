"""What is worked out ahead from the readings, so that a question about fifty homes need not read them all."""
