"""The live code of the bundled machines. Only their descriptions name it."""
