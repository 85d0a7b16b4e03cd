"""Day-ahead prices and the owner's contracts."""
