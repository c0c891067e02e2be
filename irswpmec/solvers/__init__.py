"""From an instance to a solution. Nothing here plots or prints."""
