"""Buffer preparation: which vessels to buy, and when each buffer is made in them."""
