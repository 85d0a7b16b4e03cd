"""`p1dongle prices`: fetches day-ahead prices, and gives them to dongles."""
