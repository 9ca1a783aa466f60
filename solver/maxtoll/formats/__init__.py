"""Reading and writing instances. Start at `reading.Reader`."""
