"""The commands that find examples, learn from them, and score the result."""
