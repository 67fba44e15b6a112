"""The walk y = δ/b, as every solver sees it. Start at `walk`.

walk, non_gaussian          its statistics at single points, Rice's rate among them
crossing_range, bands       the range of τ in which it crosses, which nearby amplitudes may share
_rare_range                 the same range from one scan, for the closed form
_second_crossings           how often a rare up-crossing is not the first
panels                      functions of τ on that range, and their integrals
conditioned, slope_bridge   Gaussian walks that cross upward at a given point, and their past
whole_walks                 walks of any kind, drawn through a given height and slope
"""
