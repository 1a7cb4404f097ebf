"""Taking a protocol through a stand. The command line, the console and the library all use this."""
