"""The board itself: its pins, its supply, its LED and its button."""
