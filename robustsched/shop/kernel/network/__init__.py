"""A schedule as the order of the uses on each unit, from which all times follow.

Times are longest paths, so one change may move everything at once. That suits a crowded shop, in
which a move of the placing routine would have to eject its way to the end of the horizon.
"""
