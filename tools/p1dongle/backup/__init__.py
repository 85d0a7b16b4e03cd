"""Copies a dongle's history and settings to a file, and back. The dongle makes and checks the file."""
