"""The options of each command. Nothing here may import the scientific stack."""
