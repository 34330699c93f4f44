"""The saved format, which FORMAT.md describes, and the older models that files may hold."""
