"""Programs, circuits and states as versioned data, for `.tower` files and for pickles."""
