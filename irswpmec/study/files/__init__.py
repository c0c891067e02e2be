"""Files in and out: channels, scenarios and saved work. Nothing here unpickles."""
