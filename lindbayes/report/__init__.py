"""Present results: the blocks that the command line prints, and the web page."""
