"""Keeps the released import `outputs.fields.draw_mesh`. The code is in `report/pictures/`."""
