// Of the chart, in pixels: the column of names, the axis, and one load or stock.
export const NAMES = 128;
export const AXIS = 38;
export const PROFILE = 34;
