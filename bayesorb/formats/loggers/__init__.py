"""What flight computers and GPS receivers log, and the thrust curves of motors."""
