"""The algorithm of Roch, Marcotte and Savard.

S. Roch, P. Marcotte and G. Savard, "An approximation algorithm for Stackelberg network pricing".
Start reading at `explore.explore_descendants`.
"""
