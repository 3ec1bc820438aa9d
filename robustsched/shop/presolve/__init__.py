"""What is worked out once, before either model is built."""
