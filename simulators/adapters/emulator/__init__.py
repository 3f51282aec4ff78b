"""The device's end of each protocol, with a built-in simulator behind it. It imports the `adapters`."""
