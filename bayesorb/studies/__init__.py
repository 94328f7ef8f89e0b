"""Work built on many problems or many fits."""
