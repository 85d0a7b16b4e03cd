"""Day-ahead prices and the owner's contracts. None of it stays in memory."""
