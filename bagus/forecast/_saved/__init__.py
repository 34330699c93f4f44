"""The saved format, and the older models that files may hold."""
