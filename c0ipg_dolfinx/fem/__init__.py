"""The C⁰ interior penalty problem on one mesh, and its eigenpairs."""
