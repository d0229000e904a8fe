"""STEP files of a flat face or a solid sheet, read as drawings of a plate."""
