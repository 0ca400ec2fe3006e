"""An import in progress: the answers given so far, and the choices still open."""
