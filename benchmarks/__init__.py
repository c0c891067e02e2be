"""Quality, speed and memory, measured side by side: `make bench`."""
