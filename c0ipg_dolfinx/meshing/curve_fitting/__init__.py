"""Finds the lines, circles, ellipses and splines that a chain of nodes samples.

The nodes of one chain go in, in order, as x + iy. A `ChainFit` comes out: a smooth curve for each
edge, with matching tangents except at corners. Read `chain_fit.py` first. It uses, in turn:

    sampled_chain.py     the nodes, with their turns, curvatures and rounding
    segmentation.py      divides the chain into *pieces*, each on one curve, with the help of
    piece_search.py      which finds the longest pieces on a line or a circle, and
    corner_detection.py  which finds the corners among the other nodes
    conics.py            fits a line, a circle or an ellipse to the nodes of a piece
    splines.py           fits a spline where none of those will do
"""
