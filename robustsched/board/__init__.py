"""The planning board: a page in the browser, over a `Desk`. It holds no scheduling rule."""
