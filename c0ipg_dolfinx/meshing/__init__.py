"""From a geometry to the first mesh."""
