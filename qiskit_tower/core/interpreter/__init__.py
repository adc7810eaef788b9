"""The reference interpreter: it runs Core in both directions, and explains what goes wrong."""
